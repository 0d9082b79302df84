// All that a port needs in order to work on a message after its caller has gone.
import { backoff } from '../../policies/reliability/source.ts'
import type { Change, Store } from '../../store/index.ts'
import { Exchange } from '../exchange.ts'
import type { Port } from '../ports/port.ts'
import type { Runtime } from '../runtime.ts'
import { Callbacks } from './callbacks.ts'
import { Carrying } from './carrying.ts'
import { Dispatcher, type Worker } from './dispatcher.ts'
import type { Nudge } from './nudges.ts'
import { type DeadLetter, type Job, Queue, type Stored } from './queue.ts'
import { FOREVER } from './records.ts'
import { Waiting } from './waiting.ts'

/** Takes the lanes whose names begin with its kind and a dot. */
export type LaneWorker = Pick<Worker, 'work'> & Partial<Worker>

export class Background {
  readonly port: Port
  readonly runtime: Runtime
  readonly store: Store
  readonly queue: Queue
  readonly dispatcher: Dispatcher
  readonly waiting: Waiting
  readonly callbacks: Callbacks
  readonly carrying: Carrying
  private readonly workers = new Map<string, LaneWorker>()
  private readonly errands = new Set<Promise<unknown>>()
  private readonly hearings: (() => void)[] = []

  constructor(port: Port, runtime: Runtime) {
    const { store, logger, now } = runtime
    this.port = port
    this.runtime = runtime
    this.store = store
    this.queue = new Queue(store, port.name, port.reliability.maxHeldBytes)
    this.dispatcher = new Dispatcher(store, port.name, logger, now, (lane) => this.nudge('lane', lane))
    this.waiting = new Waiting(store)
    this.callbacks = new Callbacks(port)
    this.carrying = new Carrying(runtime)
  }

  nudge(about: Nudge['about'], key: string): void {
    this.runtime.nudges?.send({ port: this.port.name, about, key })
  }

  /** Hears the other workers' nudges to this port, until it closes. */
  onNudge(about: Nudge['about'], listener: (key: string) => unknown): void {
    const end = this.runtime.nudges?.listen((nudge) => {
      if (nudge.port === this.port.name && nudge.about === about) listener(nudge.key)
    })
    if (end) this.hearings.push(end)
  }

  /** Tells whoever waits for a reply that it is stored. */
  announceReply(key: string): void {
    if (!this.waiting.tell(key)) this.nudge('reply', key)
  }

  register(kind: string, worker: LaneWorker): void {
    this.workers.set(kind, worker)
  }

  start(): Promise<void> {
    const { queue, workers, dispatcher, waiting } = this
    this.onNudge('lane', (lane) => dispatcher.leads && dispatcher.wake(lane))
    this.onNudge('reply', (key) => waiting.tell(key))
    return dispatcher.start({
      work: async (lane) => (await workers.get(lane.slice(0, lane.indexOf('.')))?.work(lane)) ?? FOREVER,
      async *lanes() {
        yield* queue.lanes()
        for (const worker of workers.values()) yield* worker.lanes?.() ?? []
      },
      async forget() {
        for (const worker of workers.values()) await worker.forget?.()
      },
    })
  }

  async stop(): Promise<void> {
    this.waiting.stop()
    await this.dispatcher.stop()
  }

  async close(): Promise<void> {
    for (const end of this.hearings) end()
    while (this.errands.size > 0) await Promise.all(this.errands)
    await this.callbacks.close()
  }

  /** Stores new work for a lane. False if a condition of `changes` fails. */
  async hand(lane: string, changes: readonly Change[]): Promise<boolean> {
    const written = await this.store.write([...changes, ...this.dispatcher.bell(lane)])
    if (written) this.dispatcher.wake(lane)
    return written
  }

  /** The fields that begin a job. */
  newJob(
    id: string,
    { operation, subject, now }: Pick<Exchange, 'operation' | 'subject' | 'now'>,
  ): Omit<Job, 'kind'> {
    return {
      id,
      operation: operation ?? '',
      subject,
      created: now,
      deadline: now + this.port.reliability.lifetime,
    }
  }

  /** Each attempt at a stored message is an exchange of its own in the audit log. */
  exchangeFor({ id, operation, subject, kind, tries = 0 }: Job, attempt = tries + 1): Exchange {
    const exchange = new Exchange(this.port, this.runtime, undefined)
    exchange.operation = operation
    exchange.subject = subject
    exchange.note('Queued', { kind, messageId: id, attempt }, 'request')
    return exchange
  }

  /** Makes one attempt at a stored message, and records it. A refusal is thrown. */
  attempt<T>(exchange: Exchange, body: Buffer, work: () => Promise<T>): Promise<T> {
    return this.carrying.run(exchange, body, () => exchange.runOwn(work))
  }

  /** Work that nobody waits for and that may fail, since the other side will ask again. Its record has the result. */
  errand(work: () => Promise<unknown>): void {
    if (this.errands.size >= 10_000) return
    const errand: Promise<unknown> = work()
      .catch(() => {})
      .finally(() => this.errands.delete(errand))
    this.errands.add(errand)
  }

  /** Notes a failed attempt, and returns when the next is due. */
  async postpone(stored: Stored, problem: string, more: object = {}): Promise<number> {
    const { key, job, body, version } = stored
    const tries = (job.tries ?? 0) + 1
    const due = Math.min(this.runtime.now() + backoff(tries, this.port.reliability), job.deadline)
    await this.store.write([this.queue.put(key, { ...job, ...more, tries, due, problem }, body, version)])
    return due
  }

  /** The changes that make a dead letter of a message. Call `mourn` once they are written. */
  bury(stored: Stored, reason: string, outcome: DeadLetter['outcome']): Change[] {
    return this.queue.bury(stored, { died: this.runtime.now(), reason, outcome })
  }

  mourn(job: Job, reason: string): void {
    this.runtime.logger.warn(
      { port: this.port.name, id: job.id, reason },
      'a message has become a dead letter',
    )
    this.exchangeFor(job, job.tries ?? 0).recordDeath(reason)
  }
}
