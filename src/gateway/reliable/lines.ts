// A client port's lines: the messages of one user, in the order in which they were accepted, and the state of the
// sequence that they go out on. This drives the pure machine in policies/reliability/source.ts.
import { randomUUID } from 'node:crypto'
import { MAX_RANGES } from '../../policies/reliability/destination.ts'
import { sequenceFault } from '../../policies/reliability/faults.ts'
import type { Acknowledgement, RmHeaders } from '../../policies/reliability/headers.ts'
import { normalised, type Ranges } from '../../policies/reliability/ranges.ts'
import {
  isImpossible,
  resume,
  type Sequence,
  type Source,
  type SourceEffect,
  type SourceEvent,
  step,
} from '../../policies/reliability/source.ts'
import type { Change } from '../../store/index.ts'
import type { Background } from '../durable/background.ts'
import type { Stored } from '../durable/queue.ts'
import { decode, encode, FOREVER } from '../durable/records.ts'
import type { Outcomes } from './outcomes.ts'
import type { Outgoing, Pair, Result, Sender, Transmission } from './transmission.ts'

const TRUST_MS = 5000
/** Of the messages that one line has in memory. */
const WINDOW_BYTES = 8 * 2 ** 20

/** The stored form. It exists for as long as the line has a sequence. */
export interface LineRecord {
  readonly sender: Sender
  readonly sequence: Sequence
  readonly offer: string | undefined
  readonly replies: Ranges
  /** For the operator: why the oldest message is still here. */
  readonly problem?: string | undefined
}

/** What came for a line at the port's own address, perhaps on another gateway. */
interface News {
  readonly acknowledgements: readonly Acknowledgement[]
  readonly reply: RmHeaders['sequence']
}

interface Line {
  state: Source
  sender: Sender | undefined
  offer: string | undefined
  replies: Ranges
  /** As it is in the store. */
  saved: { readonly text: string; readonly version: number }
  readonly window: Map<string, Stored<Outgoing>>
  /** The key of the last message that was read from the queue. */
  after: string | undefined
  readonly results: Result[]
  /** When to tell the partner of replies that no later message has acknowledged. */
  owes: number
}

export class Lines {
  private readonly background: Background
  private readonly transmission: Transmission
  private readonly outcomes: Outcomes
  private readonly space: string
  private readonly newsSpace: string
  private readonly lines = new Map<string, Line>()
  private readonly flights = new Set<Promise<void>>()

  constructor(background: Background, transmission: Transmission, outcomes: Outcomes) {
    this.background = background
    this.transmission = transmission
    this.outcomes = outcomes
    this.space = `line:${background.port.name}`
    this.newsSpace = `news:${background.port.name}`
    background.register('send', this)
  }

  async newsFor(lane: string, { version, acknowledgements, sequence: reply }: RmHeaders): Promise<Change[]> {
    const { store, port, runtime } = this.background
    const entry = await store.get(this.space, lane)
    const sequence = entry && decode<LineRecord>(entry.value).fields.sequence
    const wrong = acknowledgements.find(
      ({ id, ranges }) => sequence?.id === id && isImpossible(sequence, ranges),
    )
    if (wrong)
      throw sequenceFault(
        version,
        'InvalidAcknowledgement',
        'it acknowledges messages that have not been sent',
        wrong.id,
      )
    const news: News = { acknowledgements, reply }
    return [
      {
        space: this.newsSpace,
        key: randomUUID(),
        owner: lane,
        value: encode(news),
        expires: runtime.now() + port.reliability.lifetime,
      },
    ]
  }

  async *lanes(): AsyncGenerator<string> {
    for (const { key } of await this.background.store.list(this.space)) if (!this.lines.has(key)) yield key
  }

  /** What the calls under way bring is still stored, so that a clean stop sends nothing twice. */
  async forget(): Promise<void> {
    await Promise.all(this.flights)
    for (const [lane, line] of this.lines)
      if (line.results.length > 0) await this.advance(lane, line, false).catch(() => {})
    this.lines.clear()
  }

  async work(lane: string): Promise<number> {
    const line = this.lines.get(lane) ?? (await this.load(lane))
    this.lines.set(lane, line)
    let wake: number | undefined
    try {
      wake = await this.advance(lane, line, true)
      return wake ?? 0
    } finally {
      // Memory that the store has not confirmed is dropped, and the line goes on as it would after a crash.
      const idle = !line.state.sequence && line.window.size === 0 && !line.state.control.flying
      if (wake === undefined || idle) this.lines.delete(lane)
    }
  }

  private async load(lane: string): Promise<Line> {
    const { store, runtime } = this.background
    const entry = await store.get(this.space, lane)
    const {
      sequence,
      sender,
      offer,
      replies = [],
    }: Partial<LineRecord> = entry ? decode<LineRecord>(entry.value).fields : {}
    const saved = { text: entry?.value.toString() ?? '', version: entry?.version ?? 0 }
    return {
      state: resume(sequence, runtime.now()),
      sender,
      offer,
      replies,
      saved,
      window: new Map(),
      after: undefined,
      results: [],
      owes: FOREVER,
    }
  }

  /** Undefined if another gateway has changed the line. */
  private async advance(lane: string, line: Line, live: boolean): Promise<number | undefined> {
    const { store, port, runtime, dispatcher } = this.background
    const results = line.results.splice(0)
    const changes: Change[] = []
    const events = [
      ...(live ? await this.fill(lane, line) : []),
      ...results.flatMap((one) => this.take(line, one)),
      ...(await this.readNews(lane, line, changes)),
    ]
    const now = runtime.now()
    const terms = { ...port.reliability, trustFor: TRUST_MS }
    const { state, effects, wake } = step(line.state, events, now, terms)
    line.state = state
    const ended = await this.outcomes.prepare(effects, line.window, results)
    const saved = this.save(lane, line, changes)
    if (!(await store.write([...changes, ...ended.changes]))) return undefined
    line.saved = saved
    ended.announce()
    for (const effect of effects) {
      if (effect.kind === 'done' || effect.kind === 'dead') line.window.delete(effect.key)
      else if (live && dispatcher.leads) this.launch(lane, line, effect)
      else if (live) return undefined
    }
    if (live && now >= line.owes) this.acknowledgeReplies(line)
    // Room has been made for more of the queue.
    return ended.changes.length > 0 ? 0 : Math.min(wake, line.owes)
  }

  /** Every message that has a number comes in, whatever its size, since the machine counts on that. */
  private async fill(lane: string, line: Line): Promise<SourceEvent[]> {
    const { queue, port } = this.background
    const { window } = line
    const numbers = line.state.sequence?.numbers ?? {}
    const events: SourceEvent[] = []
    for (;;) {
      const bytes = [...window.values()].reduce((sum, { body }) => sum + body.length, 0)
      const room = bytes < WINDOW_BYTES ? port.reliability.window - window.size : 0
      const limit = Math.min(4, Math.max(room, Object.keys(numbers).filter((key) => !window.has(key)).length))
      const more = limit > 0 ? await queue.next<Outgoing>(lane, limit, line.after) : []
      for (const stored of more) {
        const { operation, soap, user, to, deadline, wantsReply } = stored.job
        window.set(stored.key, stored)
        line.after = stored.key
        line.sender = { operation, soap, user, lane, to }
        events.push({ kind: 'queued', message: { key: stored.key, deadline, wantsReply } })
      }
      if (more.length < Math.max(limit, 1)) return events
    }
  }

  private take(line: Line, { events, offer, answer }: Result): SourceEvent[] {
    if (!line.state.sequence && events.some(({ kind }) => kind === 'created'))
      Object.assign(line, { offer, replies: [] })
    this.noteReply(line, answer?.rm?.sequence)
    return events
  }

  private noteReply(line: Line, reply: RmHeaders['sequence']): void {
    if (!reply || reply.id !== line.offer) return
    const { runtime, port } = this.background
    line.replies = normalised([...line.replies, [reply.number, reply.number]]).slice(-MAX_RANGES)
    line.owes = Math.min(line.owes, runtime.now() + port.reliability.retryAfter)
  }

  private async readNews(lane: string, line: Line, changes: Change[]): Promise<SourceEvent[]> {
    const { store, port } = this.background
    if (port.callbacks.length === 0 && port.reliability.acksTo !== 'addressed') return []
    return (await store.list(this.newsSpace, { owner: lane, limit: 256 })).flatMap(({ key, value }) => {
      const { acknowledgements, reply } = decode<News>(value).fields
      changes.push({ space: this.newsSpace, key, delete: true })
      this.noteReply(line, reply)
      return acknowledgements.map((one): SourceEvent => ({ kind: 'acknowledged', ...one }))
    })
  }

  private save(lane: string, line: Line, changes: Change[]): Line['saved'] {
    const {
      state: { sequence, slots, control },
      sender,
      offer,
      replies,
      saved,
    } = line
    const value =
      sequence &&
      sender &&
      encode({
        sender,
        sequence,
        offer,
        replies,
        problem: slots[0]?.problem ?? control.problem,
      } satisfies LineRecord)
    const text = value?.toString() ?? ''
    if (text === saved.text) return saved
    const place = { space: this.space, key: lane, ifVersion: saved.version }
    changes.push(value ? { ...place, value, expires: FOREVER } : { ...place, delete: true })
    return { text, version: value ? saved.version + 1 : 0 }
  }

  private pairOf({ state: { sequence }, offer, replies }: Line): Pair | undefined {
    return sequence && { sequence, offer, replies }
  }

  private launch(lane: string, line: Line, effect: SourceEffect & { kind: 'send' | 'control' }): void {
    const pair = this.pairOf(line)
    const tries =
      effect.kind === 'send' ? line.state.slots.find(({ key }) => key === effect.key)?.tries : undefined
    line.owes = FOREVER
    const result =
      effect.kind === 'send'
        ? this.transmission.send(
            line.window.get(effect.key) as Stored<Outgoing>,
            effect.number,
            pair as Pair,
            tries ?? 1,
          )
        : this.transmission.control(effect.step, line.sender as Sender, pair)
    const flight: Promise<void> = result.then((one) => {
      line.results.push(one)
      this.flights.delete(flight)
      this.background.dispatcher.wake(lane)
    })
    this.flights.add(flight)
  }

  private acknowledgeReplies(line: Line): void {
    const pair = this.pairOf(line)
    line.owes = FOREVER
    if (pair) this.background.errand(() => this.transmission.acknowledge(line.sender as Sender, pair))
  }
}
