// The read-only console: which page answers at which path.
import { AuditError } from '../../audit/index.ts'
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
import type { Recall } from './state/history.ts'
import { Lookup } from './state/lookup.ts'
import type { View, Visit } from './view.ts'
import { empty, notice } from './widgets.ts'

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
  private readonly lookup = new Lookup()
  private readonly census: Census
  private readonly recall: Recall

  constructor(census: Census, recall: Recall) {
    this.census = census
    this.recall = recall
  }

  close(): void {
    this.lookup.close()
  }

  /** `path` has no leading slash. */
  async answer(
    path: string,
    query: URLSearchParams,
    inForce: InForce,
    now: number,
  ): Promise<Page & { status: number }> {
    const { recall, lookup, census } = this
    const make = async () => (PAGES.get(path) ?? notFound)({ ...inForce, query, now, recall, lookup, census })
    const view = await make().catch(unreadable)
    const { headers, body } = layout(path, view, inForce.config)
    const partly = view.live && query.has('live')
    return { status: view.status ?? 200, headers, body: partly ? Buffer.from(view.body.source) : body }
  }
}
