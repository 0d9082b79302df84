// The latest records. Accepted calls have a share of their own, so that a busy port cannot push the refusals out.
import type { ExchangeRecord } from '../../../audit/index.ts'
import { boundRecord } from '../../../audit/record.ts'
import { resultOf } from './series.ts'

export const MAX_RECENT = 1000
const MAX_CHARACTERS = 4 * 2 ** 20

export type Summary = Omit<ExchangeRecord, 'assertions'>

/** Text, because a name in a record may be a slice that keeps its whole message alive. */
interface Held {
  readonly number: number
  readonly id: string
  readonly text: string
  summary?: Summary
}

class Share {
  readonly held: Held[] = []
  private characters = 0

  add(one: Held): void {
    this.held.push(one)
    this.characters += one.text.length
    while (this.held.length > MAX_RECENT || this.characters > MAX_CHARACTERS)
      this.characters -= (this.held.shift() as Held).text.length
  }
}

export class Recent {
  private readonly accepted = new Share()
  private readonly others = new Share()
  private count = 0

  add(record: ExchangeRecord): void {
    const share = resultOf(record) === 'accepted' ? this.accepted : this.others
    share.add({ number: ++this.count, id: record.id, text: JSON.stringify(boundRecord(record)) })
  }

  get(id: string): ExchangeRecord | undefined {
    const found = this.newestFirst().find((one) => one.id === id)
    return found && JSON.parse(found.text)
  }

  /** Newest first, each with its number. Only those with a number below `before`. */
  *summaries(before = Number.POSITIVE_INFINITY): Generator<readonly [number, Summary]> {
    for (const one of this.newestFirst()) {
      if (one.number >= before) continue
      one.summary ??= { ...JSON.parse(one.text), assertions: undefined } as Summary
      yield [one.number, one.summary]
    }
  }

  private newestFirst(): Held[] {
    return [...this.accepted.held, ...this.others.held].sort((a, b) => b.number - a.number)
  }
}
