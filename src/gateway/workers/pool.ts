// Keeps a number of workers running.
import { setTimeout as sleep } from 'node:timers/promises'
import type { Logger } from 'pino'
import { StartError } from './errors.ts'
import { Member, type Services } from './member.ts'
import type { Orders, Started } from './protocol.ts'

/** A worker that has served for this long is replaced at once. One that has not doubles the wait for the next. */
const SETTLED_MS = 10_000
const FIRST_WAIT_MS = 100
const LONGEST_WAIT_MS = 30_000

export interface Employer {
  servicesFor(member: Member): Services
  /** Asked in the worker's turn, so that it gets the config that is then in force. */
  orders(): Orders
  started(started: Started): void
}

export class Pool {
  /** How many workers have been started in the place of others. */
  replacements = 0
  private readonly employer: Employer
  private readonly logger: Logger
  private readonly members = new Set<Member>()
  private readonly stopping = new AbortController()
  private lastTurn: Promise<unknown> = Promise.resolve()

  constructor(employer: Employer, logger: Logger) {
    this.employer = employer
    this.logger = logger
  }

  get serving(): Member[] {
    return [...this.members].filter(({ state }) => state === 'serving')
  }

  get stopped(): boolean {
    return this.stopping.signal.aborted
  }

  /** Starts and reloads take turns, so that no worker misses a reload. */
  inTurn<T>(work: () => Promise<T>): Promise<T> {
    const turn = this.lastTurn.then(work)
    this.lastTurn = turn.catch(() => {})
    return turn
  }

  /** The first worker goes alone: it reads the config and makes the secrets and the store, or fails, for all. */
  async start(count: number): Promise<void> {
    const members = Array.from({ length: count }, () => this.spawn())
    try {
      await this.inTurn(async () => {
        for (const group of [members.slice(0, 1), members.slice(1)]) {
          const results = await Promise.allSettled(group.map((member) => this.employ(member)))
          for (const result of results) if (result.status === 'rejected') throw result.reason
        }
      })
    } catch (error) {
      await this.stop()
      throw error
    }
    for (const member of members) void this.keepFilled(member)
  }

  async stop(): Promise<void> {
    this.stopping.abort()
    await this.lastTurn
    await Promise.all(Array.from(this.members, (member) => member.stop()))
  }

  private spawn(): Member {
    const member = new Member(this.employer.servicesFor)
    this.members.add(member)
    void member.ended.then(() => this.members.delete(member))
    return member
  }

  private async employ(member: Member): Promise<void> {
    const start = member.awake.then(() => member.channel.ask('start', this.employer.orders()))
    const started = await member.step(start).catch(async (error: Error) => {
      const dying = await Promise.race([member.ended, sleep(1000, undefined, { ref: false })])
      return dying ? `a worker ended as it started (${dying})` : error.message
    })
    if (typeof started === 'string') throw new StartError(started)
    if (member.state === 'starting') member.state = 'serving'
    this.employer.started(started)
  }

  private async keepFilled(first: Member): Promise<void> {
    const { logger } = this
    const { signal } = this.stopping
    let member = first
    let since = performance.now()
    for (let wait = 0; ; ) {
      const how = await member.ended
      if (this.stopped) return
      const settled = performance.now() - since >= SETTLED_MS
      wait = settled ? 0 : Math.min(Math.max(2 * wait, FIRST_WAIT_MS), LONGEST_WAIT_MS)
      logger.error({ worker: member.pid, how, waitMs: wait }, 'a worker has ended, and will be replaced')
      await sleep(wait, undefined, { signal }).catch(() => {})
      if (this.stopped) return
      member = this.spawn()
      await this.replaceWith(member)
      since = performance.now()
    }
  }

  private async replaceWith(member: Member): Promise<void> {
    await member.step(member.awake)
    await this.inTurn(async () => {
      if (this.stopped) return
      try {
        await this.employ(member)
        this.replacements++
        const workers = this.serving.map(({ pid }) => pid)
        this.logger.info({ worker: member.pid, workers }, 'a worker is replaced')
      } catch (error) {
        this.logger.error(
          { worker: member.pid, reason: (error as Error).message },
          'a worker could not start',
        )
        member.kill()
      }
    })
  }
}
