import type { ConfigRecord } from '../../audit/index.ts'
import type { Html } from '../../html/index.ts'
import type { Census, InForce } from './state/census.ts'
import type { Lookup } from './state/lookup.ts'
import type { Recent } from './state/recent.ts'
import type { Series } from './state/series.ts'

/** What a page is made from. */
export interface Visit extends InForce {
  readonly query: URLSearchParams
  readonly now: number
  readonly series: Series
  readonly recent: Recent
  readonly lookup: Lookup
  readonly census: Census
  /** Newest first. */
  readonly loads: readonly ConfigRecord[]
}

export interface View {
  readonly title: string
  readonly lead?: Html | string
  /** Beside the title. */
  readonly controls?: Html | undefined
  readonly body: Html
  readonly status?: number
  /** The script asks for the body again and again. */
  readonly live?: boolean
}
