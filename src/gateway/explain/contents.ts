// What a message claims to have, in plain words. None of it is verified: it is shown, and never judged.
import { DS, WSSE, WSU, XENC } from '../../policies/security/names.ts'
import { isContextToken } from '../../policies/security/tokens/context.ts'
import { readBinaryToken, readInlineCertificates } from '../../policies/security/tokens/x509.ts'
import { listed } from '../../policies/security/wording.ts'
import { readAddressing } from '../../soap/addressing.ts'
import type { Envelope } from '../../soap/envelope.ts'
import type { Element } from '../../xml/index.ts'
import { quietly } from './peek.ts'

/** Each is empty where the message has no such thing. */
export interface Contents {
  readonly order: readonly string[]
  readonly timestamp: readonly string[]
  readonly tokens: readonly string[]
  readonly algorithms: readonly string[]
  readonly signed: readonly string[]
  readonly encrypted: readonly string[]
  readonly addressing: readonly string[]
}

const METHODS = /^(Signature|Digest|Encryption)Method$/

export function contentsOf(envelope: Envelope): Contents {
  const header = envelope.ownHeaders().find((block) => block.is(WSSE, 'Security'))
  const children = header?.elements() ?? []
  const byId = new Map<string, Element>()
  const algorithms = new Set<string>()
  const encrypted = new Set<string>()
  envelope.root.walk((element) => {
    for (const { local, value } of element.attributes())
      if (/^(id|AssertionID)$/i.test(local)) byId.set(`#${value}`, element)
    if ((element.ns === DS || element.ns === XENC) && METHODS.test(element.local))
      algorithms.add(element.attr('Algorithm')?.replace(/.*#/, '') ?? '')
    if (element.is(XENC, 'EncryptedData'))
      encrypted.add(
        element.descendants(XENC, 'CipherReference')[0]?.attr('URI') ?? element.parent?.local ?? '',
      )
  })
  const references = (header?.children(DS, 'Signature') ?? []).flatMap(
    (signature) => signature.child(DS, 'SignedInfo')?.children(DS, 'Reference') ?? [],
  )
  const addressing = quietly(() => readAddressing(envelope))
  return {
    order: children.map(({ local }) => local),
    timestamp: (header?.child(WSU, 'Timestamp')?.elements() ?? []).map(
      (one) => `${one.local} ${one.token()}`,
    ),
    tokens: children.flatMap((child) => describeToken(child) ?? []),
    algorithms: [...algorithms],
    signed: references.map((one) => one.attr('URI') ?? '').map((uri) => byId.get(uri)?.local ?? uri),
    encrypted: [...encrypted],
    addressing: addressing ? [`WS-Addressing ${addressing.version.name}, action "${addressing.action}"`] : [],
  }
}

function describeToken(element: Element): string | undefined {
  if (element.is(WSSE, 'UsernameToken')) {
    const password = element.child(WSSE, 'Password')
    const type = password ? (password.attr('Type')?.replace(/.*#/, '') ?? 'PasswordText') : 'no password'
    return `a UsernameToken for "${element.child(WSSE, 'Username')?.token()}" with ${type}`
  }
  if (element.is(XENC, 'EncryptedKey')) return 'an encrypted key'
  if (isContextToken(element)) return `the context "${element.child(element.ns, 'Identifier')?.token()}"`
  if (/^(Encrypted)?Assertion$/.test(element.local)) return 'a SAML assertion'
  const [data] = element.is(DS, 'Signature') ? element.descendants(DS, 'X509Data') : []
  const token = quietly(() => (data ? readInlineCertificates(data) : readBinaryToken(element)))
  return token && `the certificate "${token.certificate.subject}"`
}

const TOPICS: readonly (readonly [RegExp, keyof Contents, string, string])[] = [
  [/^IncludeTimestamp$/, 'timestamp', '', 'no Timestamp'],
  [/^AlgorithmSuite$/, 'algorithms', '', 'nothing signed or encrypted'],
  [/^Layout$/, 'order', '', 'nothing in a Security header'],
  [
    /^(Signed(Parts|Elements)|OnlySignEntireHeadersAndBody|ProtectTokens)$/,
    'signed',
    'a signature over ',
    'no signature in sight',
  ],
  [/Encrypted(Parts|Elements)$|^EncryptSignature$/, 'encrypted', 'ciphertext in ', 'no ciphertext'],
  [/Addressing$/, 'addressing', '', 'no addressing headers'],
  [/Tokens?$/, 'tokens', '', 'no token in sight'],
]

/** What the message has that concerns an assertion. */
export function contentsFor(assertion: string, contents: Contents): string | undefined {
  const [, topic, lead, none] = TOPICS.find(([names]) => names.test(assertion)) ?? []
  if (!topic) return undefined
  return contents[topic].length > 0 ? lead + listed(contents[topic], ', ', 12) : none
}
