// Writes gateway.yaml. Text from outside gets into it only through `scalar` and `quoted`.
import { isAbsolute } from 'node:path'
import { isLoopback } from '../../gateway/loopback.ts'
import { indent, printable } from '../terminal.ts'
import { anyNeeds, type Draft, type Need, targetOf } from './draft.ts'

export const SCHEMA_FILE = 'gateway.schema.json'
export const KEY_FILES = {
  gateway: 'keys/gateway',
  caller: 'keys/caller',
  issuer: 'keys/issuer.crt',
  partner: 'keys/partner.crt',
}

export interface Layout {
  readonly drafts: readonly Draft[]
  /** Of the development user. */
  readonly password: string
  /** It is only being tried, so it may have a token service that no port uses, which then needs a path. */
  readonly tentative?: boolean
  /** How the config names a file of the operator's. */
  locate(file: string): string
}

/** A value that neither YAML nor the config's variables can take for anything but itself. */
function scalar(text: string): string {
  if (/^[a-z/][\w./:-]*[\w/]$/i.test(text)) return text
  return quoted(text.replace(/\$\{\w+(:-[^}]*)?\}/g, (variable) => `$${variable}`))
}

/** Enough for a key, in which variables mean nothing. */
function quoted(text: string): string {
  return printable(JSON.stringify(text)).replace(
    /(?! )\p{Zs}/gu,
    (one) => `\\u${one.charCodeAt(0).toString(16).padStart(4, '0')}`,
  )
}

const variable = (name: string, fallback: string) => `\${${name}:-${fallback}}`

/** The public listener's port, which the other two follow. A service on this machine may have the usual ones. */
export function firstPort(drafts: readonly Draft[]): number {
  const taken = drafts
    .filter(({ target }) => isLoopback(target.hostname) || target.hostname === '0.0.0.0')
    .map(({ target }) => Number(target.port))
  let first = 8080
  while (taken.some((port) => port >= first && port <= first + 2)) first += 100
  return first
}

export function peerFile({ peer, name }: Draft): string {
  return typeof peer === 'object' ? `keys/${name}-peer.crt` : KEY_FILES.partner
}

export function configText(layout: Layout): string {
  const { drafts, password } = layout
  const first = firstPort(drafts)
  const address = (name: string, offset: number) =>
    variable(`SOAPGATE_${name}`, `127.0.0.1:${first + offset}`)
  const ownTls = anyNeeds(drafts, 'service', 'tls')
  const publicAddress = `"${address('PUBLIC', 0)}"`
  const origin = `${ownTls ? 'https' : 'http'}://${address('PUBLIC', 0)}`
  const pairs = pairsOf(drafts).map(
    (name) => `  ${name}: { cert: ${KEY_FILES[name]}.crt, key: ${KEY_FILES[name]}.key }`,
  )
  const tokenService = [...TOKEN_SERVICE, ...(layout.tentative ? ['  path: /token-service'] : [])]
  const aliases = (drafts[0]?.aliases ?? []).map(
    ({ uri, policy }) => `  ${quoted(uri)}: ${scalar(locatePolicy(policy, layout.locate))}`,
  )
  const developer = `"${variable('SOAPGATE_PASSWORD', password)}"`
  return [
    `# yaml-language-server: $schema=${SCHEMA_FILE}`,
    'listen:',
    `  public: ${ownTls ? `{ address: ${publicAddress}, key: gateway }` : publicAddress}`,
    ...(drafts.some(({ kind }) => kind !== 'service')
      ? [`  internal: "${address('INTERNAL', 1)}" # whoever reaches it signs as you`]
      : []),
    `  admin: "${address('ADMIN', 2)}"`,
    `data: "${variable('SOAPGATE_DATA', 'data')}"`,
    ...(pairs.length > 0 ? ['', '# Self-signed, for development.', 'keys:', ...pairs] : []),
    ...(anyNeeds(drafts, 'service', 'user') ? ['', 'users:', `  developer: { password: ${developer} }`] : []),
    ...(aliases.length > 0 ? ['', 'policyAliases:', ...aliases] : []),
    '',
    'ports:',
    ...indent(drafts.flatMap((draft) => portLines(draft, layout, origin, developer))),
    ...indent(anyNeeds(drafts, 'client', 'tokenService') ? tokenService : []),
    '',
  ].join('\n')
}

export function pairsOf(drafts: readonly Draft[]): ('gateway' | 'caller')[] {
  const gateway =
    anyNeeds(drafts, 'service', 'key', 'tls') ||
    anyNeeds(drafts, 'client', 'key') ||
    anyNeeds(drafts, 'trial', 'peer')
  const caller = anyNeeds(drafts, 'service', 'trust') || anyNeeds(drafts, 'trial', 'key')
  return [...(gateway ? ['gateway' as const] : []), ...(caller ? ['caller' as const] : [])]
}

const USERNAME = `username: "${variable('PARTNER_USERNAME', 'change-me')}"`
const PASSWORD = `password: "${variable('PARTNER_PASSWORD', 'change-me')}"`
const LEGACY = 'allowLegacy: true # the policy names RSA 1.5 or 3DES'

const TOKEN_SERVICE = [
  "# A stand-in. Give it the token service's address, and its WSDL or policy.",
  'token-service:',
  ...indent(['partner: https://sts.invalid/', 'policies: [UsernameToken]', USERNAME, PASSWORD]),
]

function portLines(draft: Draft, { locate }: Layout, origin: string, developer: string): string[] {
  const { name, kind, path, wsdl, wsdlPort, policies, needs, peer } = draft
  const settings: Record<Draft['kind'], Partial<Record<Need, string[]>>> = {
    service: {
      key: ['key: gateway'],
      trust: [`trust: [${KEY_FILES.caller}.crt]`],
      issuer: [
        `audience: urn:example:${name}`,
        'issuers:',
        '  - name: https://sts.invalid/ # a stand-in',
        `    cert: ${KEY_FILES.issuer}`,
        ...(needs.has('jwks') ? ['    jwks: https://sts.invalid/keys'] : []),
      ],
      transactions: [
        `transactions: ${scalar(new URL('/transactions', draft.target).href)}`,
        'callbacks: ["https://coordinator.invalid/"] # a stand-in',
      ],
      legacy: [LEGACY],
    },
    client: {
      key: ['key: gateway'],
      peer: [`peer: ${typeof peer === 'string' ? scalar(locate(peer)) : peerFile(draft)}`],
      user: [USERNAME, PASSWORD],
      tokenService: ['token: { service: token-service }'],
      vouch: ['token: { vouchAs: "urn:example:gateway" }', ...(needs.has('user') ? [] : [USERNAME])],
      legacy: [LEGACY],
    },
    trial: {
      key: ['key: caller'],
      peer: [`peer: ${KEY_FILES.gateway}.crt`],
      user: ['username: developer', `password: ${developer}`],
      tls: [`tls: { trust: ${KEY_FILES.gateway}.crt }`],
      legacy: [LEGACY],
    },
  }
  const target = kind === 'trial' ? `"${origin}${path}"` : scalar(targetOf(draft))
  return [
    ...(kind === 'trial'
      ? ['# Plays a partner, so that plain curl can try the port above. Remove it when you have one.']
      : []),
    `${name}:`,
    ...indent([
      `path: ${path}`,
      `${kind === 'service' ? 'backend' : 'partner'}: ${target}`,
      ...(wsdl === undefined ? [] : [`wsdl: ${scalar(locate(wsdl))}`]),
      ...(wsdlPort === undefined ? [] : [`wsdlPort: ${scalar(wsdlPort)}`]),
      ...(policies.length > 0
        ? [`policies: [${policies.map((one) => scalar(locatePolicy(one, locate))).join(', ')}]`]
        : []),
      ...Object.entries(settings[kind]).flatMap(([need, lines]) => (needs.has(need as Need) ? lines : [])),
    ]),
  ]
}

const locatePolicy = (entry: string, locate: Layout['locate']) => (isAbsolute(entry) ? locate(entry) : entry)
