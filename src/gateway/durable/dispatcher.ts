// Runs a port's background work. Of the gateways on one store, the one that holds the port's lease does it all, and
// the others ring a bell in the store when they leave work there. A lease only saves effort: every step of the work
// is a conditional write, so two gateways that both believe they hold it can at worst repeat a delivery.
import { randomUUID } from 'node:crypto'
import type { Logger } from 'pino'
import type { Change, Store } from '../../store/index.ts'
import { FOREVER } from './records.ts'

const LEASE_MS = 3000
const TICK_MS = 100
/** Catches the work of a gateway that believed that it held the lease, and so rang no bell. */
const SURVEY_MS = 10_000
const AFTER_ERROR_MS = 1000
const MAX_RUNNING = 256

export interface Worker {
  /** Does the next piece of a lane's work. Returns when to go on: 0 for at once, and Infinity for when it is woken. */
  work(lane: string): Promise<number>
  /** Every lane that may have work. */
  lanes(): AsyncIterable<string>
  /** Called when the lease is lost, and at shutdown. */
  forget(): Promise<void>
}

interface Lane {
  due: number
  running: Promise<void> | undefined
}

export const bellFor = (port: string, lane: string): Change => ({
  space: `bell:${port}`,
  key: lane,
  value: Buffer.alloc(0),
  expires: FOREVER,
})

export class Dispatcher {
  private readonly store: Store
  private readonly port: string
  private readonly logger: Logger
  private readonly now: () => number
  private readonly nudge: ((lane: string) => void) | undefined
  private readonly node = randomUUID()
  private readonly lanes = new Map<string, Lane>()
  private worker: Worker | undefined
  private running = 0
  /** By the monotonic clock. */
  private leadsUntil = 0
  private surveyed = Number.NEGATIVE_INFINITY
  private leased = Number.NEGATIVE_INFINITY
  private ticking: Promise<void> | undefined
  private ticker: NodeJS.Timeout | undefined
  private alarm: { at: number; timer: NodeJS.Timeout } | undefined
  private failing = false
  private resigning: Promise<void> | undefined
  stopped = false

  /** `nudge` tells the holder of the lease of a bell, which it would otherwise find at its next tick. */
  constructor(store: Store, port: string, logger: Logger, now: () => number, nudge?: (lane: string) => void) {
    this.nudge = nudge
    this.store = store
    this.port = port
    this.logger = logger
    this.now = now
  }

  get leads(): boolean {
    return this.ticker !== undefined && performance.now() < this.leadsUntil
  }

  start(worker: Worker): Promise<void> {
    this.worker = worker
    this.ticker = setInterval(() => this.tickOnce(), TICK_MS).unref()
    return this.tickOnce()
  }

  /** Write this with new work for the lane, and then call `wake`. */
  bell(lane: string): Change[] {
    return this.leads ? [] : [bellFor(this.port, lane)]
  }

  wake(name: string): void {
    if (!this.leads) return void this.nudge?.(name)
    const lane = this.lanes.get(name) ?? { due: 0, running: undefined }
    lane.due = 0
    this.lanes.set(name, lane)
    this.run(name, lane)
  }

  /** As `resign`, and whoever waits for background work should give up. */
  stop(): Promise<void> {
    this.stopped = true
    return this.resign()
  }

  /** Lets the work under way finish, and hands the lease on. */
  resign(): Promise<void> {
    this.resigning ??= this.handOver()
    return this.resigning
  }

  private async handOver(): Promise<void> {
    if (!this.ticker) return
    clearInterval(this.ticker)
    clearTimeout(this.alarm?.timer)
    this.ticker = undefined
    await this.ticking
    // A slow delivery keeps the lease, or else the next holder would make it a second time.
    let renewal: Promise<void> | undefined
    const renew = () => {
      renewal = (renewal ?? Promise.resolve()).then(() => this.renew()).catch((error) => this.report(error))
    }
    const keeper = setInterval(renew, LEASE_MS / 3).unref()
    await Promise.all(Array.from(this.lanes.values(), ({ running }) => running))
    clearInterval(keeper)
    await this.worker?.forget()
    await renewal
    const lease = await this.store.get('lease', this.port)
    if (lease?.value.toString() === this.node)
      await this.store.write([{ space: 'lease', key: this.port, ifVersion: lease.version, delete: true }])
  }

  private tickOnce(): Promise<void> {
    this.ticking ??= this.tick()
      .catch((error) => this.report(error))
      .finally(() => {
        this.ticking = undefined
      })
    return this.ticking
  }

  private async tick(): Promise<void> {
    if (!(await this.keepsLease())) return
    const space = `bell:${this.port}`
    const bells = await this.store.list(space, { limit: 1000 })
    // A bell that is rung again meanwhile is not missed, since the lane is looked at after this.
    if (bells.length > 0) await this.store.write(bells.map(({ key }) => ({ space, key, delete: true })))
    for (const { key } of bells) this.wake(key)
    if (performance.now() > this.surveyed + SURVEY_MS) {
      for await (const lane of (this.worker as Worker).lanes()) {
        // With many lanes and a store that is far away, this takes longer than a lease lasts.
        if (!this.leads || !(await this.keepsLease())) return
        this.wake(lane)
      }
      this.surveyed = performance.now()
    }
    this.runDue()
  }

  private async keepsLease(): Promise<boolean> {
    if (!this.leads || performance.now() > this.leased + LEASE_MS / 3) await this.lease()
    return this.leads
  }

  private async lease(): Promise<void> {
    const began = performance.now()
    const held = await this.store.get('lease', this.port)
    const isOurs = held?.value.toString() === this.node
    if (!isOurs && this.leadsUntil > 0) {
      // Someone else may have done work since, so what we remember of it is stale.
      this.leadsUntil = 0
      await Promise.all(Array.from(this.lanes.values(), ({ running }) => running))
      this.lanes.clear()
      await this.worker?.forget()
      return
    }
    if (held && !isOurs) return
    if (!(await this.writeLease(held?.version ?? 0))) return
    if (!this.leads) this.surveyed = Number.NEGATIVE_INFINITY
    this.leased = began
    this.leadsUntil = began + LEASE_MS
  }

  private async renew(): Promise<void> {
    const held = await this.store.get('lease', this.port)
    if (held?.value.toString() === this.node) await this.writeLease(held.version)
  }

  private writeLease(ifVersion: number): Promise<boolean> {
    const { port: key, node } = this
    return this.store.write([
      { space: 'lease', key, value: Buffer.from(node), expires: this.now() + LEASE_MS, ifVersion },
    ])
  }

  private runDue(): void {
    for (const [name, lane] of this.lanes) this.run(name, lane)
  }

  private run(name: string, lane: Lane): void {
    if (lane.running || !this.leads || this.running >= MAX_RUNNING) return
    const wait = lane.due - this.now()
    if (wait > 0) {
      this.setAlarm(lane.due, wait)
      return
    }
    lane.due = FOREVER
    this.running++
    lane.running = (this.worker as Worker)
      .work(name)
      .then(
        (due) => {
          this.failing = false
          return due
        },
        (error) => {
          this.report(error)
          return this.now() + AFTER_ERROR_MS
        },
      )
      .then((due) => {
        lane.running = undefined
        lane.due = Math.min(lane.due, due)
        // To the back, so that lanes take turns when there are more than can run.
        this.lanes.delete(name)
        if (lane.due !== FOREVER) this.lanes.set(name, lane)
        // A store in memory never waits, and a long lane would then keep everything else from running.
        const crowded = this.running-- === MAX_RUNNING
        if (crowded || lane.due !== FOREVER)
          setImmediate(() =>
            crowded ? this.runDue() : this.lanes.get(name) === lane && this.run(name, lane),
          )
      })
  }

  /** For what is due before the next tick. */
  private setAlarm(at: number, wait: number): void {
    if (wait >= TICK_MS || at >= (this.alarm?.at ?? FOREVER)) return
    clearTimeout(this.alarm?.timer)
    const ring = () => {
      this.alarm = undefined
      this.runDue()
    }
    this.alarm = { at, timer: setTimeout(ring, wait).unref() }
  }

  /** Once for each spell of failure, not for each try. */
  private report(err: unknown): void {
    if (!this.failing)
      this.logger.error({ err, port: this.port }, 'background work failed, and will be tried again')
    this.failing = true
  }
}
