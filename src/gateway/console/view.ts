import type { Html } from '../../html/index.ts'
import type { Census, InForce } from './state/census.ts'
import type { Recall } from './state/history.ts'
import type { Lookup } from './state/lookup.ts'

/** What a page is made from. */
export interface Visit extends InForce {
  readonly query: URLSearchParams
  readonly now: number
  readonly recall: Recall
  readonly lookup: Lookup
  readonly census: Census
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
