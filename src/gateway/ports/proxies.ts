// Says which of a port's calls go through its proxy.
import { unescape as percentDecoded } from 'node:querystring'
import type { Surroundings } from '../config/load.ts'
import type { HostPattern } from '../config/proxy.ts'
import type { HttpProxy } from '../outbound.ts'
import type { Port } from './port.ts'
import type { Settings } from './settings.ts'

export interface Proxies {
  /** For partners, token services, callbacks and key sets. */
  outside(target: URL): HttpProxy | undefined
  /** A backend gets messages with their protection taken off, so a proxy in `defaults` is not used for it. */
  backend(target: URL): HttpProxy | undefined
}

/** For one of the port's own targets. */
export const proxyOf = ({ kind, proxies }: Port, target: URL) =>
  kind === 'client' ? proxies.outside(target) : proxies.backend(target)

const direct = () => undefined

export function proxiesOf(settings: Settings, { files }: Surroundings): Proxies {
  const entry = settings.all.proxy
  if (!entry || entry.url === 'none') return { outside: direct, backend: direct }
  const { url, except = [], trust } = entry
  const username = entry.username ?? percentDecoded(url.username)
  const password = entry.password ?? percentDecoded(url.password)
  const fail = (problem: string, fix: string) => settings.error(['proxy'], problem, fix)
  if (password && !username) throw fail('its proxy has a password and no user', 'add "username:" to it')
  if (username.includes(':'))
    throw fail("the proxy's username has a colon, which HTTP Basic cannot carry", 'give the password apart')
  if (trust && url.protocol !== 'https:')
    throw fail('its proxy has trust, but is not reached by https', "to trust a server's CA, use tls.trust")
  const basic = `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`
  const ca = trust?.flatMap((file) => files.certificates(file, settings.placeOf('proxy', 'trust')))
  const proxy: HttpProxy = {
    origin: url.origin,
    headers: username ? { 'proxy-authorization': basic } : {},
    tls: { ca: ca?.map(({ pem }) => pem) },
  }
  const outside = (target: URL) => (except.some((host) => isAt(target, host)) ? undefined : proxy)
  return { outside, backend: settings.own.proxy ? outside : direct }
}

function isAt(target: URL, { hostname, port }: HostPattern): boolean {
  const actual = target.port || (target.protocol === 'https:' ? '443' : '80')
  return `.${target.hostname}`.endsWith(`.${hostname}`) && (port ?? actual) === actual
}
