// Replaces one generation of ports by the next. Every step that can fail comes before the first that has an effect.

import { randomUUID } from 'node:crypto'
import type { ConfigRecord } from '../../audit/index.ts'
import { collectInputs, type Inputs } from '../../inputs.ts'
import type { Config } from '../config/load.ts'
import { Generation, type Lasting } from '../generation.ts'
import type { Listener } from '../listeners.ts'
import { compileSchemas } from '../ports/validation.ts'
import type { Stores } from '../stores.ts'
import { changesBetween, summaryOf } from './changes.ts'
import { demandNothingStranded, demandSameFoundations } from './obstacles.ts'

export interface Reload {
  /** If not, the config before it is still in force. */
  readonly applied: boolean
  readonly reason: string | null
  readonly changes: readonly string[]
  /** The files and folders that the attempt read, or could not. */
  readonly files: readonly string[]
}

/** A config that is built, and not yet in force. One that is given up must be retired. */
export interface Candidate {
  readonly generation: Generation
  readonly record: ConfigRecord
  readonly files: readonly string[]
}

interface Refused {
  readonly reason: string
  readonly files: readonly string[]
}

const STOPPING: Refused = { reason: 'the gateway is stopping', files: [] }

const messageOf = (error: unknown) => (error instanceof Error ? error.message : String(error))

export class Succession {
  current: Generation
  readonly first: ConfigRecord
  readonly listeners: Listener[] = []
  private readonly lasting: Lasting
  private readonly retiring = new Map<Generation, Promise<void>>()
  private lastReload: Promise<unknown> = Promise.resolve()
  private stopped = false

  /** No call is taken under a config that the audit log does not have. Another worker may have `recorded` it. */
  constructor(config: Config, stores: Stores, lasting: Lasting, recorded = false) {
    this.lasting = lasting
    this.current = new Generation(config, stores, lasting)
    this.first = this.recordOf('start', config, [])
    if (!recorded) lasting.audit.writeConfig(this.first)
  }

  /** Call once the listeners are open. */
  async start(): Promise<void> {
    this.lasting.events.emit('config', this.first)
    await this.current.startWork()
  }

  reload(load: () => Config): Promise<Reload> {
    return this.inTurn(() => this.attempt(load))
  }

  /** Ends reloads and background work. */
  async stop(): Promise<void> {
    this.stopped = true
    await this.lastReload
    await Promise.all([this.current, ...this.retiring.keys()].map((one) => one.stopWork()))
  }

  async retired(): Promise<void> {
    await Promise.all(this.retiring.values())
  }

  // The steps of a reload. Workers take each of them together.

  prepare(load: () => Config): Promise<Candidate | Refused> {
    return this.inTurn(async () => (this.stopped ? STOPPING : this.build(load)))
  }

  /** Returns why the audit log could not be written, if that is so. */
  record({ record }: Candidate): string | undefined {
    try {
      this.lasting.audit.writeConfig(record)
      return undefined
    } catch (error) {
      return messageOf(error)
    }
  }

  commit({ generation }: Candidate): Promise<void> {
    return this.inTurn(() => (this.stopped ? generation.retire() : this.install(generation)))
  }

  recordRefusal(reason: string): ConfigRecord {
    const { audit, logger } = this.lasting
    const record = { ...this.recordOf('reload-refused', this.current.config, []), reason }
    try {
      audit.writeConfig(record)
    } catch (err) {
      logger.error({ err }, 'a refused reload could not be recorded')
    }
    return record
  }

  private inTurn<T>(work: () => Promise<T>): Promise<T> {
    const turn = this.lastReload.then(work)
    this.lastReload = turn.catch(() => {})
    return turn
  }

  private async attempt(load: () => Config): Promise<Reload> {
    if (this.stopped) return { applied: false, changes: [], ...STOPPING }
    const built = await this.build(load)
    if ('reason' in built) return this.refuse(built)
    const { generation, record, files } = built
    const reason = this.record(built)
    if (reason) {
      await generation.retire()
      return this.refuse({ reason, files })
    }
    await this.install(generation)
    this.lasting.events.emit('config', record)
    return { applied: true, reason: null, changes: record.changes, files }
  }

  private async build(load: () => Config): Promise<Candidate | Refused> {
    const { secret, now } = this.lasting
    const old = this.current
    const inputs: Inputs = new Map()
    let next: Generation | undefined
    try {
      const config = collectInputs(inputs, load)
      demandSameFoundations(old.config, config)
      await compileSchemas(config.ports)
      await demandNothingStranded(old.config, config, old.stores)
      const stores = old.stores.forConfig(config)
      await stores.open(secret, now)
      next = new Generation(config, stores, this.lasting)
      for (const listener of this.listeners) listener.check(next)
      const record = this.recordOf('reload', config, changesBetween(old.config, config))
      return { generation: next, record, files: [...inputs.keys()] }
    } catch (error) {
      await next?.retire()
      return { reason: messageOf(error), files: [...inputs.keys()] }
    }
  }

  private async install(next: Generation): Promise<void> {
    const old = this.current
    this.current = next
    for (const listener of this.listeners) listener.adopt(next)
    const retirement = old
      .retire()
      .catch((err) =>
        this.lasting.logger.error({ err }, 'the ports of the old config met an error as they closed'),
      )
      .finally(() => this.retiring.delete(old))
    this.retiring.set(old, retirement)
    await next.startWork()
  }

  private refuse(refused: Refused): Reload {
    this.lasting.events.emit('config', this.recordRefusal(refused.reason))
    return { applied: false, changes: [], ...refused }
  }

  private recordOf(event: ConfigRecord['event'], config: Config, changes: readonly string[]): ConfigRecord {
    const time = new Date(this.lasting.now()).toISOString()
    const ports = config.ports.map(summaryOf)
    return { time, id: randomUUID(), event, file: config.file, reason: null, changes, ports }
  }
}
