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

export class Succession {
  current: Generation
  readonly listeners: Listener[] = []
  private readonly lasting: Lasting
  private readonly retiring = new Map<Generation, Promise<void>>()
  private lastReload: Promise<unknown> = Promise.resolve()
  private stopped = false

  private readonly first: ConfigRecord

  /** No call is taken under a config that the audit log does not have. */
  constructor(config: Config, stores: Stores, lasting: Lasting) {
    this.lasting = lasting
    this.current = new Generation(config, stores, lasting)
    this.first = this.recordOf('start', config, [])
    lasting.audit.writeConfig(this.first)
  }

  /** Call once the listeners are open. */
  async start(): Promise<void> {
    this.lasting.events.emit('config', this.first)
    await this.current.startWork()
  }

  reload(load: () => Config): Promise<Reload> {
    const reload = this.lastReload.then(() => this.attempt(load))
    this.lastReload = reload.catch(() => {})
    return reload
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

  private async attempt(load: () => Config): Promise<Reload> {
    if (this.stopped) return { applied: false, reason: 'the gateway is stopping', changes: [], files: [] }
    const { audit, events, logger, secret, now } = this.lasting
    const old = this.current
    const inputs: Inputs = new Map()
    let next: Generation | undefined
    let record: ConfigRecord
    try {
      const config = collectInputs(inputs, load)
      demandSameFoundations(old.config, config)
      await compileSchemas(config.ports)
      await demandNothingStranded(old.config, config, old.stores)
      const stores = old.stores.forConfig(config)
      await stores.open(secret, now)
      next = new Generation(config, stores, this.lasting)
      for (const listener of this.listeners) listener.check(next)
      record = this.recordOf('reload', config, changesBetween(old.config, config))
      audit.writeConfig(record)
    } catch (error) {
      await next?.retire()
      return this.refuse(error instanceof Error ? error.message : String(error), inputs)
    }
    this.current = next
    for (const listener of this.listeners) listener.adopt(next)
    const retirement = old
      .retire()
      .catch((err) => logger.error({ err }, 'the ports of the old config met an error as they closed'))
      .finally(() => this.retiring.delete(old))
    this.retiring.set(old, retirement)
    await next.startWork()
    events.emit('config', record)
    return { applied: true, reason: null, changes: record.changes, files: [...inputs.keys()] }
  }

  private refuse(reason: string, inputs: Inputs): Reload {
    const { audit, events, logger } = this.lasting
    const record = { ...this.recordOf('reload-refused', this.current.config, []), reason }
    try {
      audit.writeConfig(record)
    } catch (err) {
      logger.error({ err }, 'a refused reload could not be recorded')
    }
    events.emit('config', record)
    return { applied: false, reason, changes: [], files: [...inputs.keys()] }
  }

  private recordOf(event: ConfigRecord['event'], config: Config, changes: readonly string[]): ConfigRecord {
    const time = new Date(this.lasting.now()).toISOString()
    const ports = config.ports.map(summaryOf)
    return { time, id: randomUUID(), event, file: config.file, reason: null, changes, ports }
  }
}
