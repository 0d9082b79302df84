// The targets of a client port. Each has its own connections, conversations and tokens.
import { Refusal } from '../policies/refusal.ts'
import { headerValue } from '../soap/http.ts'
import type { HttpRequest } from './http.ts'
import { Partner } from './partner.ts'
import type { Port } from './ports/port.ts'
import type { Runtime } from './runtime.ts'

export class Partners {
  private readonly first: Partner
  private readonly further: ReadonlyMap<string, Partner>

  constructor(port: Port, runtime: Runtime) {
    const [first, ...further] = port.targets.map((one) => new Partner({ ...port, ...one }, runtime))
    this.first = first as Partner
    this.further = new Map(further.map((one) => [one.port.target.href, one]))
  }

  /** What Soapgate-To names, or undefined for the port's `partner`. */
  chosenBy({ headers }: HttpRequest): string | undefined {
    const stated = headerValue(headers, 'soapgate-to')?.trim()
    const href = stated && URL.canParse(stated) ? new URL(stated).href : stated
    if (href === undefined || href === this.first.port.target.href) return undefined
    this.at(href)
    return href
  }

  at(to: string | undefined): Partner {
    const partner = to === undefined ? this.first : this.further.get(to)
    if (partner) return partner
    throw new Refusal(
      'TARGET',
      `"${to?.slice(0, 500)}" is neither the port's partner nor one of its partners`,
    )
  }

  async close(): Promise<void> {
    await Promise.all([this.first, ...this.further.values()].map((one) => one.close()))
  }
}
