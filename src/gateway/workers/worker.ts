// One process of a gateway that has several. It is a whole gateway, which starts, reloads and stops when it is told.
import type { Logger } from 'pino'
import { Registry } from 'prom-client'
import { AuditError } from '../../audit/index.ts'
import { type Snapshot, withSnapshot } from '../../snapshot.ts'
import { StoreError } from '../../store/index.ts'
import { SourceError } from '../../xml/index.ts'
import { type Config, loadConfig } from '../config/load.ts'
import { Recent } from '../console/state/recent.ts'
import type { Nudge } from '../durable/nudges.ts'
import { type RunningGateway, startGateway } from '../gateway.ts'
import type { Count } from '../metrics/counters.ts'
import { addProcessMetrics } from '../metrics/process.ts'
import { findingsIn } from '../ports/findings.ts'
import type { Candidate } from '../reload/succession.ts'
import { loadSecrets } from '../secrets.ts'
import type { Team } from '../team.ts'
import { Batch } from './batch.ts'
import { Channel } from './channel.ts'
import type { Loaded, Orders, PrimaryApi, Refused, Started, WorkerApi } from './protocol.ts'

/** What a worker has counted within this time is lost if it is killed. */
const COUNT_EVERY_MS = 50

export type LoggerMaker = (level: string, output: { write(line: string): void }) => Logger

export class Worker {
  /** Resolves when the primary asks for a stop. */
  readonly dismissed: Promise<void>
  private readonly primary: Channel<PrimaryApi>
  private readonly makeLogger: LoggerMaker
  private readonly lines = new Batch<string>((lines) => this.primary.tell('log', lines.join('')))
  private readonly counts = new Batch<Count>((counts) => this.primary.tell('count', counts), COUNT_EVERY_MS)
  private readonly recent = new Recent((copies) => this.primary.tell('keep', copies))
  private readonly listeners = new Set<(nudge: Nudge) => void>()
  private readonly registry = new Registry()
  private starting: Promise<unknown> | undefined
  private running: RunningGateway | undefined
  private candidate: Candidate | undefined

  constructor(makeLogger: LoggerMaker) {
    let stop = () => {}
    this.dismissed = new Promise((resolve) => (stop = resolve))
    this.makeLogger = makeLogger
    addProcessMetrics(this.registry)
    const api: WorkerApi = {
      start: (orders) => (this.starting = this.start(orders)),
      prepare: (files) => this.prepare(files),
      commit: (record) => this.commit(record),
      abandon: () => this.abandon(),
      recordRefusal: (reason) => this.gateway.succession.recordRefusal(reason),
      flush: () => this.flush(),
      processMetrics: () => this.registry.getMetricsAsJSON(),
      probe: () => this.gateway.probe(),
      nudge: (nudges) => {
        for (const nudge of nudges) for (const listener of this.listeners) listener(nudge)
      },
      stop,
    }
    this.primary = new Channel(process as Required<NodeJS.Process>, api)
    this.primary.tell('awake')
  }

  /** Finishes the calls under way, and resolves once the primary has heard all. */
  async close(): Promise<void> {
    await this.primary.ask('leaving')
    await this.starting?.catch(() => {})
    await this.running?.close()
    this.flush()
    await this.primary.ask('leaving')
  }

  private get gateway(): RunningGateway {
    return this.running as RunningGateway
  }

  private async start({ file, logLevel, first, files, secrets }: Orders): Promise<Started | string> {
    const logger = this.makeLogger(logLevel, { write: (line) => this.lines.add(line) })
    try {
      const config = withSnapshot(files, () => loadConfig(file))
      const team = {
        ...this.team(),
        first,
        secrets: withSnapshot(secrets, () => loadSecrets(config.secretsDirectory)),
      }
      this.running = await startGateway(config, { logger: logger.child({ worker: process.pid }), team })
      const { urls, succession } = this.running
      return { ...describe(config, files), record: succession.first, urls, secrets }
    } catch (error) {
      if (error instanceof SourceError || error instanceof AuditError || error instanceof StoreError)
        return error.message
      throw error
    } finally {
      this.lines.flush()
    }
  }

  private team(): Omit<Team, 'first' | 'secrets'> {
    const { primary, listeners } = this
    const nudges = new Batch<Nudge>((all) => primary.tell('nudge', all))
    return {
      freePort: (listener, host) => primary.ask('freePort', listener, host),
      failing: () => primary.ask('failing'),
      note: (record, count) => {
        this.recent.add(record)
        this.counts.add(count)
      },
      recall: {
        traffic: (filter, now) => primary.ask('traffic', filter, now),
        record: (id) => primary.ask('record', id),
        loads: () => primary.ask('loads'),
        counters: () => primary.ask('counters'),
      },
      nudges: {
        send: (nudge) => nudges.add(nudge),
        listen(listener) {
          listeners.add(listener)
          return () => listeners.delete(listener)
        },
      },
    }
  }

  private async prepare(files: Snapshot): Promise<Loaded | Refused> {
    const { succession, config } = this.gateway
    const result = await succession.prepare(() => withSnapshot(files, () => loadConfig(config.file)))
    if ('reason' in result) return { reason: result.reason, inputs: result.files }
    this.candidate = result
    return { ...describe(result.generation.config, files), record: result.record }
  }

  private async commit(record: boolean): Promise<string | undefined> {
    const { succession } = this.gateway
    const candidate = this.candidate as Candidate
    const problem = record ? succession.record(candidate) : undefined
    if (problem) return problem
    this.candidate = undefined
    await succession.commit(candidate)
    return undefined
  }

  private async abandon(): Promise<void> {
    const { candidate } = this
    this.candidate = undefined
    await candidate?.generation.retire()
  }

  private flush(): void {
    this.lines.flush()
    this.counts.flush()
    this.recent.settle()
  }
}

const describe = (config: Config, files: Snapshot) => ({
  files,
  inputs: [...config.inputs.keys()],
  findings: findingsIn(config.ports, Date.now()),
})
