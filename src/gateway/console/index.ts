// The read-only console: what it remembers of the gateway's events, and which page answers at which path.
import { AuditError, type ConfigRecord, type ExchangeRecord } from '../../audit/index.ts'
import { html, type Page } from '../../html/index.ts'
import { StoreError } from '../../store/index.ts'
import { layout } from './layout.ts'
import { certificates } from './pages/certificates.ts'
import { configLoads } from './pages/config.ts'
import { port, ports } from './pages/ports.ts'
import { record } from './pages/record.ts'
import { backlog, conversations, deadLetters, sequences, transactions } from './pages/stored.ts'
import { traffic } from './pages/traffic.ts'
import type { Census, InForce } from './state/census.ts'
import { Lookup } from './state/lookup.ts'
import { Recent } from './state/recent.ts'
import { Series } from './state/series.ts'
import type { View, Visit } from './view.ts'
import { empty, notice } from './widgets.ts'

export const MAX_LOADS = 50

const PAGES = new Map<string, (visit: Visit) => View | Promise<View>>([
  ['', traffic],
  ['record', record],
  ['ports', ports],
  ['port', port],
  ['certificates', certificates],
  ['config', configLoads],
  ['conversations', conversations],
  ['sequences', sequences],
  ['backlog', backlog],
  ['dead-letters', deadLetters],
  ['transactions', transactions],
])

const notFound = (): View => ({
  status: 404,
  title: 'Not found',
  body: html`<div class="panel">${empty('There is no such page', 'The menu has all that there are.')}</div>`,
})

function unreadable(error: unknown): View {
  if (!(error instanceof StoreError || error instanceof AuditError)) throw error
  return {
    status: 503,
    title: `The ${error instanceof StoreError ? 'store' : 'audit log'} cannot be read`,
    body: notice('bad', error.message),
  }
}

export class Console {
  private readonly series = new Series()
  private readonly recent = new Recent()
  private readonly lookup = new Lookup()
  private readonly loads: ConfigRecord[] = []
  private readonly census: Census

  constructor(census: Census) {
    this.census = census
  }

  noteExchange(exchange: ExchangeRecord, now: number): void {
    this.series.add(exchange, now)
    this.recent.add(exchange)
  }

  noteLoad(load: ConfigRecord): void {
    this.loads.unshift(load)
    // A run of refusals must not push out the load that is in force.
    const inForce = this.loads.find(({ event }) => event !== 'reload-refused')
    if (this.loads.length > MAX_LOADS) this.loads.splice(this.loads.at(-1) === inForce ? -2 : -1, 1)
    if (load === inForce) this.series.keepOnly(load.ports.map(({ name }) => name))
  }

  close(): void {
    this.lookup.close()
    this.recent.close()
  }

  /** `path` has no leading slash. */
  async answer(
    path: string,
    query: URLSearchParams,
    inForce: InForce,
    now: number,
  ): Promise<Page & { status: number }> {
    const { series, recent, lookup, census, loads } = this
    const make = async () =>
      (PAGES.get(path) ?? notFound)({ ...inForce, query, now, series, recent, lookup, census, loads })
    const view = await make().catch(unreadable)
    const { headers, body } = layout(path, view, inForce.config)
    const partly = view.live && query.has('live')
    return { status: view.status ?? 200, headers, body: partly ? Buffer.from(view.body.source) : body }
  }
}
