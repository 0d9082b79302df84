// The latest records. Accepted calls have a share of their own, so that a busy port cannot push the refusals out.
import type { ExchangeRecord } from '../../../audit/index.ts'
import { boundRecord } from '../../../audit/record.ts'
import { type Listing, PAGE_SIZE } from './paging.ts'
import { type Result, resultOf } from './series.ts'

export const MAX_ACCEPTED = 250
export const MAX_OTHERS = 1000
const MAX_CHARACTERS = 4 * 2 ** 20
/** Records are copied this long after they come. Under load most are pushed out by then, and cost nothing. */
const COPY_AFTER_MS = 1000

export type Summary = Omit<ExchangeRecord, 'assertions'>

export interface RecentFilter {
  readonly port: string | undefined
  readonly result: Result | undefined
  readonly search: string
  /** The `next` of the page before. */
  readonly before: number | undefined
}

/** Text, because a name in a record may be a slice that keeps its whole message alive. */
export interface Copy {
  /** When it came, in epoch milliseconds with their fraction, by which the records of all workers fall in order. */
  readonly number: number
  readonly accepted: boolean
  readonly id: string
  readonly text: string
}

type Held = Copy & { summary?: Summary }

class Share {
  readonly held: Held[] = []
  private readonly most: number
  private readonly fresh: { number: number; record: ExchangeRecord }[] = []
  private characters = 0

  constructor(most: number) {
    this.most = most
  }

  add(number: number, record: ExchangeRecord): void {
    if (this.fresh.push({ number, record }) > this.most) this.fresh.shift()
  }

  settle(): void {
    for (const { number, record } of this.fresh.splice(0)) {
      const accepted = resultOf(record) === 'accepted'
      this.hold({ number, accepted, id: record.id, text: JSON.stringify(boundRecord(record)) })
    }
  }

  hold(copy: Copy): void {
    this.held.push(copy)
    this.characters += copy.text.length
    while (this.held.length > this.most || this.characters > MAX_CHARACTERS)
      this.characters -= (this.held.shift() as Held).text.length
  }

  takeAll(): Copy[] {
    this.characters = 0
    return this.held.splice(0)
  }
}

export class Recent {
  private readonly accepted = new Share(MAX_ACCEPTED)
  private readonly others = new Share(MAX_OTHERS)
  private readonly handOn: ((copies: Copy[]) => void) | undefined
  private readonly origin = performance.timeOrigin
  private last = 0
  private timer: NodeJS.Timeout | undefined

  /** With `handOn`, it keeps no copy itself. */
  constructor(handOn?: (copies: Copy[]) => void) {
    this.handOn = handOn
  }

  add(record: ExchangeRecord): void {
    const share = resultOf(record) === 'accepted' ? this.accepted : this.others
    this.last = Math.max(this.last + 0.001, this.origin + performance.now())
    share.add(this.last, record)
    this.timer ??= setTimeout(() => this.settle(), COPY_AFTER_MS).unref()
  }

  include(copies: readonly Copy[]): void {
    for (const copy of copies) (copy.accepted ? this.accepted : this.others).hold(copy)
  }

  get(id: string): ExchangeRecord | undefined {
    const found = this.all().find((one) => one.id === id)
    return found && JSON.parse(found.text)
  }

  /** Newest first, each with its number. Only those with a number below `before`. */
  *summaries(before = Number.POSITIVE_INFINITY): Generator<readonly [number, Summary]> {
    for (const one of this.all().sort((a, b) => b.number - a.number)) {
      if (one.number >= before) continue
      one.summary ??= { ...JSON.parse(one.text), assertions: undefined } as Summary
      yield [one.number, one.summary]
    }
  }

  latest({ port, result, search, before }: RecentFilter): Listing<Summary> {
    const wanted = search.toLowerCase()
    const rows: Summary[] = []
    let last = 0
    for (const [number, one] of this.summaries(before)) {
      if ((port && one.port !== port) || (result && resultOf(one) !== result)) continue
      const fields = [one.operation, one.subject, one.code, one.reason, one.id, one.trace, one.remote]
      if (!fields.some((field) => field?.toLowerCase().includes(wanted))) continue
      if (rows.length === PAGE_SIZE) return { rows, next: String(last) }
      rows.push(one)
      last = number
    }
    return { rows, next: undefined }
  }

  /** Copies the records that have come since the last time. */
  settle(): void {
    if (!this.timer) return
    this.close()
    this.timer = undefined
    this.accepted.settle()
    this.others.settle()
    this.handOn?.([...this.accepted.takeAll(), ...this.others.takeAll()])
  }

  close(): void {
    clearTimeout(this.timer)
  }

  private all(): Held[] {
    this.settle()
    return [...this.accepted.held, ...this.others.held]
  }
}
