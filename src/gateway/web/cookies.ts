// The gateway's own cookies. Their names hold the port's, since ports of one host may lie inside each other.
import { createHash, randomBytes } from 'node:crypto'
import { headerValue } from '../../soap/http.ts'
import { prefixOf, type WebRequest } from './messages.ts'

export const hashOf = (...parts: unknown[]) =>
  createHash('sha256').update(JSON.stringify(parts)).digest('base64url')

export const newSecret = () => randomBytes(32).toString('base64url')

export const isOwnCookie = (pair: string) => /^\s*(__Secure-)?soapgate[.]/i.test(pair)

export class CookieJar {
  private readonly request: WebRequest
  private readonly prefix: string
  private readonly secure: boolean

  constructor(port: string, request: WebRequest) {
    this.request = request
    this.secure = request.home.protocol === 'https:'
    this.prefix = `${this.secure ? '__Secure-' : ''}soapgate.${port}~`
  }

  /** By name, the oldest first. */
  all(): Map<string, string> {
    const pairs = (headerValue(this.request.headers, 'cookie') ?? '')
      .split(';')
      .map((pair) => pair.trim().split('=') as [string, string?])
    return new Map(
      pairs
        .filter(([name]) => name.startsWith(this.prefix))
        .map(([name, value = '']) => [name.slice(this.prefix.length), value]),
    )
  }

  get(name: string): string | undefined {
    return this.all().get(name)
  }

  /**
   * A cookie for `crossSite` use must come back with another site's form. SameSite=None needs TLS; without that,
   * on loopback, a browser's default allows the same for a few minutes.
   */
  set(
    name: string,
    value: string,
    { seconds, crossSite = false }: { seconds?: number; crossSite?: boolean } = {},
  ): string {
    return [
      `${this.prefix}${name}=${value}`,
      `Path=${prefixOf(this.request) || '/'}`,
      'HttpOnly',
      this.secure && 'Secure',
      crossSite ? this.secure && 'SameSite=None' : 'SameSite=Lax',
      seconds !== undefined && `Max-Age=${seconds}`,
    ]
      .filter(Boolean)
      .join('; ')
  }

  clear(name: string): string {
    return this.set(name, '', { seconds: 0 })
  }
}
