// The RM Source's side of a line of messages, which goes out on one sequence after another. It is pure: the caller
// stores `sequence`, and what the effects finish, before it sends anything.
import { MAX_MESSAGE_NUMBER } from './names.ts'
import { highest, includes, type Ranges } from './ranges.ts'

/** A fault may be an accident of one attempt, such as a copy that the network made. Three in a row are not. */
const MAX_REFUSALS = 3
/** The partner lets a sequence run out by itself, so ending one is not worth trying for ever. */
const MAX_FAREWELLS = 5

/** What must outlive a crash. */
export interface Sequence {
  readonly id: string
  readonly next: number
  /** By their keys, the numbers of the messages that may have been sent and are not settled. */
  readonly numbers: Readonly<Record<string, number>>
  /** It takes no more messages after this time. 0 once it has a gap that will never be filled. */
  readonly usableUntil: number
  readonly closed: boolean
}

export interface Queued {
  readonly key: string
  readonly deadline: number
  /** Its reply comes back on the connection, so it is sent until that has come, even once it is acknowledged. */
  readonly wantsReply: boolean
}

interface Attempts {
  readonly due: number
  readonly tries: number
  readonly flying: boolean
}

export interface Slot extends Queued, Attempts {
  readonly refusals: number
  readonly acknowledged: boolean
  readonly problem: string | undefined
}

export interface Source {
  readonly sequence: Sequence | undefined
  /** The oldest messages of the line, in order. After a crash, all that have a number must be queued at once. */
  readonly slots: readonly Slot[]
  /** The one protocol message that may be under way. */
  readonly control: Attempts & { readonly problem?: string | undefined }
  /** When the partner last showed that it knows the sequence. */
  readonly heard: number
  /** When the line last had a message. */
  readonly busy: number
}

export interface SourceTerms {
  readonly retryAfter: number
  readonly retryAtMost: number
  /** After this long in silence, the partner is asked whether it still knows the sequence before more is risked. */
  readonly trustFor: number
  readonly idleAfter: number
}

export type SourceEvent =
  | { readonly kind: 'queued'; readonly message: Queued }
  | { readonly kind: 'created'; readonly id: string; readonly usableUntil: number }
  | {
      readonly kind: 'acknowledged'
      readonly id: string
      readonly ranges: Ranges
      readonly nacks: readonly number[]
      readonly final: boolean
    }
  | { readonly kind: 'replied'; readonly key: string }
  /** An attempt is over. `refused`: with a fault that blames the message. */
  | {
      readonly kind: 'returned'
      readonly key: string
      readonly problem?: string | undefined
      readonly refused?: boolean
    }
  /** The partner says that the sequence is unknown, closed or terminated. */
  | { readonly kind: 'lost'; readonly id: string; readonly problem: string }
  | {
      readonly kind: 'answered'
      readonly step: Control
      readonly id: string | undefined
      readonly problem?: string | undefined
    }

export type Control = 'create' | 'probe' | 'close' | 'terminate'

export type SourceEffect =
  | { readonly kind: 'send'; readonly key: string; readonly number: number }
  | { readonly kind: 'control'; readonly step: Control }
  | { readonly kind: 'done'; readonly key: string }
  /** `sent`: the partner may have it. */
  | { readonly kind: 'dead'; readonly key: string; readonly reason: string; readonly sent: boolean }

const READY: Attempts = { due: 0, tries: 0, flying: false }

export const resume = (sequence: Sequence | undefined, now: number): Source => ({
  sequence,
  slots: [],
  control: READY,
  heard: Number.NEGATIVE_INFINITY,
  busy: now,
})

export const backoff = (
  tries: number,
  { retryAfter, retryAtMost }: Pick<SourceTerms, 'retryAfter' | 'retryAtMost'>,
) => Math.min(retryAfter * 2 ** Math.max(0, tries - 1), retryAtMost)

/** An acknowledgement of a message that was never sent. It is not believed in any part. */
export const isImpossible = ({ next }: Sequence, ranges: Ranges) => highest(ranges) >= next

export interface Step {
  readonly state: Source
  readonly effects: readonly SourceEffect[]
  /** When to step again if nothing happens. */
  readonly wake: number
}

export function step(before: Source, events: readonly SourceEvent[], now: number, terms: SourceTerms): Step {
  const draft = new Draft(before, now, terms)
  for (const event of events) draft.take(event)
  return draft.finish()
}

/** One step's working copy of the state. */
class Draft {
  private state: Source
  private readonly effects: SourceEffect[] = []
  private readonly now: number
  private readonly terms: SourceTerms

  constructor(state: Source, now: number, terms: SourceTerms) {
    this.state = state
    this.now = now
    this.terms = terms
  }

  take(event: SourceEvent): void {
    const { now } = this
    const { sequence, slots } = this.state
    switch (event.kind) {
      case 'queued':
        this.set({
          slots: [
            ...slots,
            { ...event.message, ...READY, refusals: 0, acknowledged: false, problem: undefined },
          ],
        })
        break
      case 'created':
        if (!sequence)
          this.set({
            sequence: { id: event.id, next: 1, numbers: {}, usableUntil: event.usableUntil, closed: false },
            heard: now,
          })
        break
      case 'acknowledged':
        if (sequence?.id === event.id && !isImpossible(sequence, event.ranges)) this.acknowledge(event)
        break
      case 'replied':
        this.settle(event.key)
        break
      case 'returned':
        this.change(event.key, ({ tries, refusals }) => ({
          flying: false,
          due: now + backoff(tries, this.terms),
          refusals: event.refused ? refusals + 1 : 0,
          problem: event.problem ?? 'the partner has not acknowledged it',
        }))
        break
      case 'lost':
        if (sequence?.id === event.id) this.lose(event.problem)
        break
      case 'answered':
        this.answered(event)
    }
  }

  finish(): Step {
    const { now } = this
    for (const { key, deadline, refusals, flying, problem, acknowledged } of this.state.slots) {
      const cause = acknowledged
        ? 'the partner has it, and its reply has not come'
        : (problem ?? this.state.control.problem)
      if (flying) continue
      if (refusals >= MAX_REFUSALS) this.settle(key, `the partner refuses it: ${problem}`)
      else if (deadline <= now) this.settle(key, `its lifetime ran out${cause ? `: ${cause}` : ''}`)
    }
    if (this.state.slots.length > 0) this.set({ busy: now })
    const wanted = this.advance()
    const { slots, control, sequence, busy } = this.state
    if (wanted && !control.flying && control.due <= now) {
      this.effects.push({ kind: 'control', step: wanted })
      this.set({ control: { ...control, flying: true, tries: control.tries + 1 } })
    }
    const times = [
      ...slots
        .filter(({ flying }) => !flying)
        .flatMap(({ key, due, deadline }) => (this.numberOf(key) ? [due, deadline] : deadline)),
      ...(wanted && !this.state.control.flying ? [control.due] : []),
      ...(sequence && !wanted && slots.length === 0
        ? [Math.min(busy + this.terms.idleAfter, sequence.usableUntil)]
        : []),
    ]
    return { state: this.state, effects: this.effects, wake: Math.min(...times) }
  }

  /** Sends what is due, and says which protocol message is needed, if any. */
  private advance(): Control | undefined {
    const { now, terms } = this
    const { sequence, slots, heard, busy } = this.state
    if (!sequence) return slots.length > 0 ? 'create' : undefined
    const unsettled = Object.keys(sequence.numbers).length > 0
    // A sequence that was granted too short a life still takes what was waiting for it.
    const usable =
      !sequence.closed &&
      sequence.next <= MAX_MESSAGE_NUMBER - slots.length &&
      (now < sequence.usableUntil || (sequence.next === 1 && slots.length > 0 && sequence.usableUntil > 0))
    if (!unsettled && (!usable || (slots.length === 0 && now >= busy + terms.idleAfter))) {
      this.set({ sequence: { ...sequence, usableUntil: 0 } })
      return sequence.closed ? 'terminate' : 'close'
    }
    const trusted = now < heard + terms.trustFor
    let { next } = sequence
    const numbers = { ...sequence.numbers }
    for (const { key, flying, due } of slots) {
      if (!numbers[key] && usable && trusted) numbers[key] = next++
      const number = numbers[key]
      if (!number || flying || due > now) continue
      this.effects.push({ kind: 'send', key, number })
      this.change(key, ({ tries }) => ({ flying: true, tries: tries + 1 }))
    }
    if (next !== sequence.next) this.set({ sequence: { ...sequence, next, numbers } })
    return !trusted && usable && slots.some(({ key }) => !numbers[key]) ? 'probe' : undefined
  }

  private acknowledge({ ranges, nacks, final }: SourceEvent & { kind: 'acknowledged' }): void {
    this.set({ heard: this.now })
    for (const { key, wantsReply } of this.state.slots) {
      const number = this.numberOf(key) ?? 0
      if (!includes(ranges, number)) {
        // Only the first time, or a partner could make us resend without a pause.
        if (nacks.includes(number)) this.change(key, ({ tries, due }) => ({ due: tries > 1 ? due : 0 }))
      } else if (wantsReply) this.change(key, () => ({ acknowledged: true }))
      else this.settle(key)
    }
    if (final && !this.state.sequence?.closed && this.state.sequence?.usableUntil !== 0)
      this.lose('it has closed the sequence')
  }

  private answered({ step: done, id, problem }: SourceEvent & { kind: 'answered' }): void {
    const { sequence, control, heard } = this.state
    const { now, terms } = this
    const farewell = done === 'close' || done === 'terminate'
    const succeeded =
      done === 'probe'
        ? now < heard + terms.trustFor || sequence?.id !== id
        : !problem || (farewell && control.tries >= MAX_FAREWELLS)
    this.set({
      control: succeeded
        ? READY
        : { flying: false, tries: control.tries, due: now + backoff(control.tries, terms), problem },
    })
    if (!sequence || sequence.id !== id) return
    if (farewell && succeeded)
      this.set({ sequence: done === 'close' ? { ...sequence, closed: true } : undefined })
    // A partner that answers, and never with an acknowledgement, must not keep the line waiting for ever.
    if (done === 'probe' && !problem) this.set({ heard: now, control: READY })
  }

  /** Whatever has been sent and not acknowledged may or may not have arrived, so it cannot be sent anew. */
  private lose(problem: string): void {
    for (const { key } of this.state.slots)
      if (this.numberOf(key)) this.settle(key, `the partner gave up the sequence: ${problem}`)
    this.set({ sequence: undefined })
  }

  /** Ends a message's time here: as done, or with a `reason` as a dead letter. */
  private settle(key: string, reason?: string): void {
    const { sequence, slots } = this.state
    const slot = slots.find((one) => one.key === key)
    if (!slot) return
    const sent = this.numberOf(key) !== undefined
    this.effects.push(reason ? { kind: 'dead', key, reason, sent } : { kind: 'done', key })
    this.set({ slots: slots.filter((one) => one !== slot) })
    if (!sequence || !sent) return
    const { [key]: _, ...numbers } = sequence.numbers
    this.set({
      sequence: {
        ...sequence,
        numbers,
        usableUntil: reason && !slot.acknowledged ? 0 : sequence.usableUntil,
      },
    })
  }

  private numberOf(key: string): number | undefined {
    return this.state.sequence?.numbers[key]
  }

  private change(key: string, change: (slot: Slot) => Partial<Slot>): void {
    this.set({
      slots: this.state.slots.map((slot) => (slot.key === key ? { ...slot, ...change(slot) } : slot)),
    })
  }

  private set(change: Partial<Source>): void {
    this.state = { ...this.state, ...change }
  }
}
