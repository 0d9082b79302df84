// The latest records. Accepted calls have a share of their own, so that a busy port cannot push the refusals out.
import type { ExchangeRecord } from '../../../audit/index.ts'
import { boundRecord } from '../../../audit/record.ts'
import { resultOf } from './series.ts'

export const MAX_ACCEPTED = 250
export const MAX_OTHERS = 1000
const MAX_CHARACTERS = 4 * 2 ** 20
/** Records are copied this long after they come. Under load most are pushed out by then, and cost nothing. */
const COPY_AFTER_MS = 1000

export type Summary = Omit<ExchangeRecord, 'assertions'>

/** Text, because a name in a record may be a slice that keeps its whole message alive. */
interface Held {
  readonly number: number
  readonly id: string
  readonly text: string
  summary?: Summary
}

class Share {
  private readonly most: number
  private readonly fresh: { number: number; record: ExchangeRecord }[] = []
  private readonly held: Held[] = []
  private characters = 0

  constructor(most: number) {
    this.most = most
  }

  add(number: number, record: ExchangeRecord): void {
    if (this.fresh.push({ number, record }) > this.most) this.fresh.shift()
  }

  settle(): readonly Held[] {
    for (const { number, record } of this.fresh.splice(0)) {
      const text = JSON.stringify(boundRecord(record))
      this.held.push({ number, id: record.id, text })
      this.characters += text.length
      while (this.held.length > this.most || this.characters > MAX_CHARACTERS)
        this.characters -= (this.held.shift() as Held).text.length
    }
    return this.held
  }
}

export class Recent {
  private readonly accepted = new Share(MAX_ACCEPTED)
  private readonly others = new Share(MAX_OTHERS)
  private count = 0
  private timer: NodeJS.Timeout | undefined

  add(record: ExchangeRecord): void {
    const share = resultOf(record) === 'accepted' ? this.accepted : this.others
    share.add(++this.count, record)
    this.timer ??= setTimeout(() => this.settle(), COPY_AFTER_MS).unref()
  }

  get(id: string): ExchangeRecord | undefined {
    const found = this.settle().find((one) => one.id === id)
    return found && JSON.parse(found.text)
  }

  /** Newest first, each with its number. Only those with a number below `before`. */
  *summaries(before = Number.POSITIVE_INFINITY): Generator<readonly [number, Summary]> {
    for (const one of this.settle().sort((a, b) => b.number - a.number)) {
      if (one.number >= before) continue
      one.summary ??= { ...JSON.parse(one.text), assertions: undefined } as Summary
      yield [one.number, one.summary]
    }
  }

  close(): void {
    clearTimeout(this.timer)
  }

  private settle(): Held[] {
    clearTimeout(this.timer)
    this.timer = undefined
    return [...this.accepted.settle(), ...this.others.settle()]
  }
}
