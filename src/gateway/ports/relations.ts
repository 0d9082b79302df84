// What a port needs of the rest of its config: other ports, and the public listener.
import { METADATA_PATH } from '../../policies/federation/metadata.ts'
import type { ConfigDocument, Path } from '../config/document.ts'
import type { Config } from '../config/load.ts'
import { isLoopback } from '../loopback.ts'
import type { Port } from './port.ts'

type Whole = Pick<Config, 'ports' | 'listeners' | 'publicUrl'>

/** The addresses that a port answers at. */
function pathsOf({ path, kind, tokenService }: Port): string[] {
  if (path === undefined) return []
  const prefix = path.replace(/\/$/, '')
  if (kind === 'web') return [path, prefix]
  return [
    path,
    ...(tokenService ? [prefix + METADATA_PATH] : []),
    ...(tokenService?.passive ? [`${prefix}/wsfed`] : []),
  ]
}

export function checkRelations(port: Port, whole: Whole, document: ConfigDocument): void {
  const fail = (path: Path, problem: string, fix: string) =>
    document.error(['ports', port.name, ...path], `port "${port.name}": ${problem}`, fix)
  const { ports, listeners, publicUrl } = whole
  const named = (name: string | undefined) => ports.find((one) => one.name === name)
  const { token, path, kind, party } = port

  if (path === undefined && !ports.some((one) => one.token?.service === port.name))
    throw fail(['path'], 'its path is missing', 'add "path:"')
  const twin = ports.find(
    (one) =>
      (one.kind === 'client') === (kind === 'client') &&
      pathsOf(one).some((taken) => pathsOf(port).includes(taken)),
  )
  if (path !== undefined && twin !== port) {
    throw document.error(
      ['ports', port.name, 'path'],
      `the port "${twin?.name}" already has the path ${path}`,
      'give each port its own path',
    )
  }

  const takesReplies =
    kind === 'client' && (port.callbacks.length > 0 || port.reliability.acksTo === 'addressed')
  if ((takesReplies || port.coordination) && !publicUrl && /^(0\.0\.0\.0|::)$/.test(listeners.public.host)) {
    throw fail([], 'partners must be told an address to send to', 'add "publicUrl:" to the config')
  }
  if (kind !== 'client' && /^\/\.(replies|transactions)\//.test(path ?? ''))
    throw fail(['path'], 'paths under /.replies and /.transactions are taken', 'choose another')

  const seen = new Set([port])
  for (let at = port; at.token?.service !== undefined; ) {
    const next = named(at.token.service)
    if (next?.kind !== 'client')
      throw fail(
        ['token', 'service'],
        `there is no client port "${at.token.service}"`,
        'add one whose partner is the token service',
      )
    if (seen.has(next))
      throw fail(
        ['token', 'service'],
        `"${next.name}" would need its own token to get one`,
        'give that port other credentials',
      )
    if (next.token?.usersFrom)
      throw fail(
        ['token', 'service'],
        `"${next.name}" speaks only for users, and a request for a token is this port's own`,
        'move usersFrom and vouchAs to this port',
      )
    seen.add(next)
    at = next
  }
  const stranger = token?.usersFrom?.find((name) => (named(name)?.kind ?? 'client') === 'client')
  if (stranger !== undefined)
    throw fail(
      ['token', 'usersFrom'],
      `there is no service or web port "${stranger}"`,
      'name the ports through which the users come',
    )
  if (token?.usersFrom && !token.vouchAs) {
    throw fail(['token', 'usersFrom'], 'it has no name to speak for users under', 'add token.vouchAs')
  }

  if (kind === 'web' || port.tokenService?.passive) {
    const local = isLoopback(listeners.public.host) && (!publicUrl || isLoopback(new URL(publicUrl).hostname))
    if (!local && !publicUrl)
      throw fail([], 'browsers must be told an address to come back to', 'add "publicUrl:" to the config')
    if (!local && !(port.tls && publicUrl?.startsWith('https:'))) {
      throw fail(
        [],
        'tokens and session cookies would travel in the clear',
        'use an https publicUrl, and give listen.public a key or set assumeTls: true',
      )
    }
    const { issuers, audiences } = party.federation
    const homes = issuers.filter(({ signInUrl }) => signInUrl)
    if (kind === 'web' && homes.length === 0)
      throw fail(
        ['issuers'],
        'there is nowhere to sign in',
        'add an issuer with "metadata:", or with "cert:" and "signInUrl:"',
      )
    const keyless = homes.find(({ certificates }) => certificates.length === 0)
    if (keyless)
      throw fail(
        ['issuers'],
        `"${keyless.name}" has a signInUrl and no certificate to check its answers with`,
        'add "cert:" or "metadata:" to it',
      )
    if (homes.length > 0 && audiences.length === 0)
      throw fail([], 'it has no realm to ask for tokens under', 'add "audience:"')
  }
}
