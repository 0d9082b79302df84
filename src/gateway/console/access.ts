// Who may see the console and the metrics.
import { hash, timingSafeEqual } from 'node:crypto'
import type { IncomingHttpHeaders } from 'node:http'
import { isLoopback } from '../loopback.ts'

export interface Denial {
  readonly status: 401 | 403
  readonly headers: Record<string, string | string[]>
  readonly message: string
}

export interface Exposure {
  /** Whether only this machine can reach the listener. */
  readonly loopback: boolean
  readonly token: string | undefined
}

const CHALLENGES = ['Basic realm="soapgate", charset="UTF-8"', 'Bearer realm="soapgate"']

const forbidden = (message: string): Denial => ({ status: 403, headers: {}, message })

export function denialOf(
  { host = '', authorization = '' }: IncomingHttpHeaders,
  { loopback, token }: Exposure,
): Denial | undefined {
  // Another site can point its own name at 127.0.0.1, and so read from here through the operator's browser.
  if (loopback && !isLoopback(host.replace(/:\d{1,5}$/, '')))
    return forbidden(
      'On loopback, the console and /metrics answer only to the Host localhost, 127.0.0.1 or [::1].',
    )
  if (token === undefined) {
    return loopback
      ? undefined
      : forbidden(
          'The admin listener is not on loopback, so the console and /metrics need a token of at least 16 characters. ' +
            `Set one in the config:\n\nlisten:\n  admin: { address: HOST:PORT, token: "\${ADMIN_TOKEN}" }`,
        )
  }
  // Hashes have one length, so the time does not tell the token's.
  if (timingSafeEqual(hash('sha256', tokenIn(authorization), 'buffer'), hash('sha256', token, 'buffer')))
    return undefined
  return {
    status: 401,
    headers: { 'www-authenticate': CHALLENGES },
    message: 'Give listen.admin.token, as a Bearer token or as the password with any user name.',
  }
}

function tokenIn(authorization: string): Buffer {
  const [, scheme = '', value = ''] = /^(bearer|basic) +(.*)$/i.exec(authorization) ?? []
  // Node reads a header's bytes as Latin-1.
  if (scheme.toLowerCase() !== 'basic') return Buffer.from(value, 'latin1')
  const pair = Buffer.from(value, 'base64')
  return pair.includes(':') ? pair.subarray(pair.indexOf(':') + 1) : Buffer.alloc(0)
}
