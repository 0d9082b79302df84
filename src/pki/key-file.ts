// Finds out what a file holds by its content, since extensions such as .crt, .cer and .key promise nothing.
import { readInput } from '../inputs.ts'
import { Asn1, Tag } from './asn1.ts'
import { decoding, PkiError } from './errors.ts'
import { decodeBase64, type PemBlock, readPem } from './pem.ts'

/** What an item may be, as the operator is told. */
const KINDS = {
  certificate: 'a certificate',
  pkcs7: 'certificates',
  crl: 'a revocation list',
  key: 'a private key',
  pkcs12: 'a PKCS#12 key store',
  request: 'a certificate request',
  publicKey: 'a bare public key',
  ssh: 'an OpenSSH key',
  trusted: "a certificate in OpenSSL's own TRUSTED CERTIFICATE form",
} as const

export type Kind = keyof typeof KINDS

export interface Item {
  readonly kind: Kind
  readonly der: Buffer
  /** For a key that is encrypted in OpenSSL's traditional way, the PEM header that says how. */
  readonly dekInfo?: string | undefined
}

const LABELS: readonly (readonly [RegExp, Kind])[] = [
  [/^(X509 )?CERTIFICATE$/, 'certificate'],
  [/^(PKCS7|CMS|PKCS #7 SIGNED DATA)$/, 'pkcs7'],
  [/CRL$/, 'crl'],
  [/^OPENSSH /, 'ssh'],
  [/PRIVATE KEY$/, 'key'],
  [/^PKCS12$/, 'pkcs12'],
  [/REQUEST$/, 'request'],
  [/PUBLIC KEY$/, 'publicKey'],
  [/^TRUSTED /, 'trusted'],
]

const JAVA_STORES = new Map([
  ['feedfeed', 'JKS'],
  ['cececece', 'JCEKS'],
])

const UNREADABLE = new Map([
  ['ENOENT', 'it does not exist'],
  ['EISDIR', 'it is a folder'],
  ['EACCES', 'permission is denied'],
])

/** What a setting takes, and the advice for a file that holds something else. */
export interface Wanted {
  readonly kinds: readonly [Kind, ...Kind[]]
  readonly fix: string
  readonly fixFor: Readonly<Partial<Record<Kind | 'java', string>>>
}

/** The items of the wanted kinds, of which there is at least one. */
export function readItems(file: string, { kinds, fix, fixFor }: Wanted): [Item, ...Item[]] {
  const bytes = readBytes(file)
  const store = JAVA_STORES.get(bytes.toString('hex', 0, 4))
  if (store)
    throw new PkiError(`${file} is a Java key store (${store}), which cannot be read`, fixFor.java ?? fix)

  const items = decoding(`${file} is damaged`, 'copy the whole file again', () => split(bytes))
  const [first, ...others] = items.filter(({ kind }) => kinds.includes(kind))
  if (first) return [first, ...others]
  const wanted = KINDS[kinds[0]]
  const found = items[0]?.kind
  if (found) throw new PkiError(`${file} holds ${KINDS[found]}, not ${wanted}`, fixFor[found] ?? fix)
  throw new PkiError(bytes.length === 0 ? `${file} is empty` : `${file} does not hold ${wanted}`, fix)
}

function readBytes(file: string): Buffer {
  try {
    return readInput(file)
  } catch (error) {
    const { code = '', message } = error as NodeJS.ErrnoException
    throw new PkiError(
      `cannot read ${file}: ${UNREADABLE.get(code) ?? message}`,
      'name a file that can be read',
    )
  }
}

function split(bytes: Buffer): Item[] {
  const binary = identify(bytes)
  if (binary) return [binary]
  // All that matters here is ASCII, so dropping the NULs and the mark reads UTF-16 of either order.
  const text = bytes
    .toString('latin1')
    .replace(/^(\xef\xbb\xbf|\xff\xfe|\xfe\xff)/, '')
    .replaceAll('\0', '')
  const blocks = readPem(text)
  if (blocks.length > 0) return blocks.flatMap(fromBlock)
  const bare = decodeBase64(text)
  const item = bare && identify(bare)
  return item ? [item] : []
}

function fromBlock({ label, body }: PemBlock): Item[] {
  const kind = LABELS.find(([pattern]) => pattern.test(label))?.[1]
  if (!kind) return []
  const der = decodeBase64(body.replace(/^.*:.*$/gm, ''))
  if (!der) throw new Error(`its ${label} block is not base64`)
  // Windows certificate services label a PKCS#7 chain as CERTIFICATE.
  if (kind === 'certificate' && identify(der)?.kind === 'pkcs7') return [{ kind: 'pkcs7', der }]
  return [{ kind, der, dekInfo: /DEK-Info: *(\S+)/.exec(body)?.[1] }]
}

function identify(der: Buffer): Item | undefined {
  try {
    const kind = der[0] === Tag.sequence ? kindOf(Asn1.parse(der)) : undefined
    return kind && { kind, der }
  } catch {
    return undefined // It may yet be text.
  }
}

/** Tells the structures apart by the types of their first fields. */
function kindOf(structure: Asn1): Kind | undefined {
  const first = structure.at(0)
  const second = structure.at(1)
  if (first.tag === Tag.oid) return 'pkcs7'
  if (first.tag === Tag.integer) {
    if (first.integer() === 3n) return 'pkcs12'
    return first.integer() <= 1n ? 'key' : 'publicKey'
  }
  if (second.tag === Tag.octets) return 'key'
  if (second.tag === Tag.bits) return 'publicKey'
  if (first.items().some((field) => field.isTime())) return 'crl'
  return first.items().length > 4 ? 'certificate' : 'request'
}
