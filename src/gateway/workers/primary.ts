// A gateway of several processes. This one compiles no config and serves no call, so that it stays small: it hands
// connections to the workers in turn, keeps them on one config, and remembers what must outlive any of them.
import cluster from 'node:cluster'
import type { Logger } from 'pino'
import type { ConfigRecord } from '../../audit/index.ts'
import type { Snapshot } from '../../snapshot.ts'
import type { ListenerName } from '../config/load.ts'
import type { Gateway } from '../gateway.ts'
import { logFindings, logLoad } from '../logs.ts'
import type { Reload } from '../reload/succession.ts'
import { reservePort } from '../reserve.ts'
import { StartError } from './errors.ts'
import type { Member, Services } from './member.ts'
import { Overview } from './overview.ts'
import { Pool } from './pool.ts'
import type { Loaded, Started } from './protocol.ts'
import { reloadAll } from './reload.ts'

export interface PrimaryOptions {
  readonly file: string
  /** What has been read of the config so far. */
  readonly files: Snapshot
  /** The module that a worker runs. */
  readonly entry: string
  readonly logger: Logger
  /** Takes the workers' log, in whole lines. */
  log(lines: string): void
}

export class Primary {
  private readonly options: PrimaryOptions
  private readonly pool: Pool
  private readonly overview: Overview
  private readonly ports = new Map<ListenerName, Promise<number>>()
  private inForce: Started | undefined
  private ready = false
  private reloadOwed = false

  constructor(options: PrimaryOptions) {
    const { file, files, logger } = options
    this.options = options
    this.pool = new Pool(
      {
        servicesFor: (member) => this.servicesFor(member),
        orders: () => ({
          file,
          logLevel: logger.level,
          first: !this.inForce,
          files: this.inForce?.files ?? files,
          secrets: this.inForce?.secrets ?? new Map(),
        }),
        started: (started) => {
          if (!this.inForce) this.adopt(started, started)
          if (this.reloadOwed) void this.reload()
          this.reloadOwed = false
        },
      },
      logger,
    )
    this.overview = new Overview(this.pool)
  }

  get urls(): Gateway['urls'] {
    return (this.inForce as Started).urls
  }

  get inputs(): readonly string[] {
    return this.inForce?.inputs ?? []
  }

  get workers(): (number | undefined)[] {
    return this.pool.serving.map(({ pid }) => pid)
  }

  /** Resolves once every worker listens. */
  async start(count: number): Promise<void> {
    if (!cluster.isPrimary)
      throw new StartError(
        'This process is itself a worker of a Node cluster, and cannot have workers.\n  Fix: set "workers: 1", or run it alone',
      )
    cluster.setupPrimary({ exec: this.options.entry, args: [], serialization: 'advanced' })
    await this.pool.start(count)
    this.ready = true
  }

  reload(): Promise<Pick<Reload, 'files'>> {
    const { pool } = this
    return pool.inTurn(async () => {
      const members = pool.stopped ? [] : pool.serving
      this.reloadOwed = members.length === 0
      if (this.reloadOwed) return { files: [] }
      const outcome = await reloadAll(members)
      if (!('reason' in outcome)) this.adopt(outcome, this.inForce as Started)
      else if (outcome.record) this.announce(outcome.record)
      else this.options.logger.error({ reason: outcome.reason }, 'a refused reload could not be recorded')
      return { files: outcome.inputs }
    })
  }

  async close(): Promise<void> {
    this.ready = false
    await this.pool.stop()
  }

  private adopt(loaded: Loaded, { urls, secrets }: Started): void {
    this.inForce = { ...loaded, urls, secrets }
    this.announce(loaded.record)
    logFindings(loaded.findings, this.options.logger)
  }

  private announce(record: ConfigRecord): void {
    this.overview.history.noteLoad(record)
    logLoad(record, this.options.logger)
  }

  private servicesFor(member: Member): Services {
    const { overview, pool, ports } = this
    const { history } = overview
    return {
      ...overview.recall,
      failing: async () => {
        const failing = await overview.failing()
        return this.ready && pool.serving.length > 0 ? failing : ['listeners']
      },
      count(counts) {
        const now = Date.now()
        for (const count of counts) history.count(count, now)
      },
      keep: (copies) => history.recent.include(copies),
      log: this.options.log,
      nudge(nudges) {
        for (const other of pool.serving) if (other !== member) other.channel.tell('nudge', nudges)
      },
      // Node closes a cluster's socket with its last worker, and on port 0 the next would get another. So the port
      // is chosen once. It is 0 if the host cannot be used, which the worker then finds and explains.
      freePort(listener, host) {
        const port = ports.get(listener) ?? reservePort(host).catch(() => 0)
        ports.set(listener, port)
        return port
      },
    }
  }
}
