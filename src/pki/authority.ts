// A certificate authority for demos, development and tests.
import {
  createPrivateKey,
  createPublicKey,
  generateKeyPairSync,
  type KeyObject,
  randomBytes,
  sign,
} from 'node:crypto'
import { isIP } from 'node:net'
import { domainToASCII } from 'node:url'
import forge from 'node-forge'
import { Asn1, der, implicit, wrapped } from './asn1.ts'
import { type Certificate, keyIdentifier, parseCertificate } from './certificate.ts'
import { PkiError } from './errors.ts'
import { CLIENT_AUTH, Extension, KEY_USAGES, type KeyUsage, SERVER_AUTH } from './extensions.ts'
import type { KeyPair } from './load.ts'
import { DistinguishedName } from './name.ts'
import { Form } from './name-constraints.ts'
import { toPem } from './pem.ts'
import { SHA256_WITH_RSA } from './signed.ts'

export interface IssueOptions {
  /** A day ago, unless given. */
  readonly notBefore?: number | Date
  /** In two years, or ten for a CA, unless given. */
  readonly notAfter?: number | Date
  /** `null` leaves the extension out. The default allows signing and encryption, or a CA's work. */
  readonly keyUsage?: readonly KeyUsage[] | null
  readonly ca?: boolean
  readonly pathLength?: number
  /** Host names and IP addresses, for TLS. */
  readonly hosts?: readonly string[]
  readonly serial?: bigint
  /** The size of the new RSA key; 2048 unless given. */
  readonly bits?: number
  /** Certifies this key instead of a new one, as a renewal does. */
  readonly privateKey?: KeyObject
  /** `false` leaves the subject key identifier out. */
  readonly ski?: boolean
  /** Further extensions, each with the DER of its value. */
  readonly extensions?: readonly {
    readonly oid: string
    readonly critical?: boolean
    readonly value: Buffer
  }[]
}

const DAY = 24 * 60 * 60 * 1000
const ECDSA_WITH_SHA256 = '1.2.840.10045.4.3.2'

/** A key pair that can sign certificates and lists. They are trusted only if its own certificate is a CA's. */
export class Authority implements KeyPair {
  readonly certificate: Certificate
  readonly chain: readonly Certificate[]
  readonly privateKey: KeyObject
  /** The certificate alone, without its chain. */
  readonly certPem: string
  /** PKCS#8, not encrypted. */
  readonly keyPem: string

  constructor({ certificate, chain, privateKey }: KeyPair) {
    this.certificate = certificate
    this.chain = chain
    this.privateKey = privateKey
    this.certPem = certificate.pem
    this.keyPem = privateKey.export({ type: 'pkcs8', format: 'pem' }).toString()
  }

  /** `subject` is RFC 2253 text. */
  issue(subject: string, options: IssueOptions = {}): Issued {
    return certify(subject, options, this)
  }

  /** A revocation list in PEM that names just these certificates. It lasts 30 days unless told. */
  revoke(
    certificates: readonly Certificate[],
    options: { readonly nextUpdate?: number | Date } = {},
  ): string {
    const now = Date.now()
    const nextUpdate = Number(options.nextUpdate ?? now + 30 * DAY)
    const thisUpdate = der.time(nextUpdate > now ? now : nextUpdate - DAY)
    const entries = certificates.map(({ serial }) => der.sequence(der.integer(serial), thisUpdate))
    const number = extension(Extension.crlNumber, der.integer(BigInt(now)))
    const list = signed(this.privateKey, (algorithm) =>
      der.sequence(
        der.integer(1n),
        algorithm,
        subjectOf(this.certificate),
        thisUpdate,
        der.time(nextUpdate),
        entries.length > 0 && der.sequence(...entries),
        der.wrapped(0, der.sequence(authorityKey(this.certificate), number)),
      ),
    )
    return toPem('X509 CRL', list)
  }
}

export type Issued = Authority

/** A new self-signed root. With `ca: false` it is a self-signed certificate that vouches for nobody. */
export function createAuthority(subject: string, options: IssueOptions = {}): Authority {
  return certify(subject, { ca: true, ...options }, undefined)
}

function certify(subject: string, options: IssueOptions, issuer: KeyPair | undefined): Authority {
  const name = DistinguishedName.parse(subject)?.toAsn1()
  if (!name)
    throw new PkiError(`"${subject}" is not a distinguished name`, 'write it like CN=orders,O=Example,C=US')
  const privateKey = options.privateKey ?? generateKey(options.bits ?? 2048)
  const keyInfo = Asn1.parse(createPublicKey(privateKey).export({ type: 'spki', format: 'der' }))
  const now = Date.now()
  const notAfter = Number(options.notAfter ?? now + (options.ca ? 3650 : 730) * DAY)
  const notBefore = Number(options.notBefore ?? Math.min(now, notAfter) - DAY)
  const extensions = extensionsFor(options, keyInfo, issuer?.certificate)
  const certificate = signed(issuer?.privateKey ?? privateKey, (algorithm) =>
    der.sequence(
      der.wrapped(0, der.integer(2n)),
      der.integer(options.serial ?? BigInt(`0x1${randomBytes(15).toString('hex')}`)),
      algorithm,
      issuer ? subjectOf(issuer.certificate) : name,
      der.sequence(der.time(notBefore), der.time(notAfter)),
      name,
      keyInfo,
      der.wrapped(3, extensions),
    ),
  )
  const chain = issuer ? [issuer.certificate, ...issuer.chain] : []
  return new Authority({ certificate: parseCertificate(certificate), chain, privateKey })
}

/** The key is read back from PEM: one straight from the generator can deadlock Node 20 when it is exported. */
function generateKey(modulusLength: number): KeyObject {
  const { privateKey } = generateKeyPairSync('rsa', {
    modulusLength,
    publicKeyEncoding: { type: 'pkcs1', format: 'pem' },
    privateKeyEncoding: { type: 'pkcs1', format: 'pem' },
  })
  return createPrivateKey(privateKey)
}

function signed(key: KeyObject, build: (algorithm: Asn1) => Asn1): Buffer {
  const algorithm =
    key.asymmetricKeyType === 'ec'
      ? der.sequence(der.oid(ECDSA_WITH_SHA256))
      : der.sequence(der.oid(SHA256_WITH_RSA), der.null())
  const content = build(algorithm)
  return der.sequence(content, algorithm, der.bits(sign('sha256', content.toDer(), key))).toDer()
}

/** The subject as it is encoded, since some verifiers compare issuer and subject byte for byte. */
function subjectOf(certificate: Certificate): Asn1 {
  const content = Asn1.parse(certificate.der).at(0)
  return content.at(content.at(0).tag === wrapped(0) ? 5 : 4)
}

function extensionsFor(options: IssueOptions, keyInfo: Asn1, issuer: Certificate | undefined): Asn1 {
  const { ca = false, pathLength, hosts = [], ski = true, extensions = [] } = options
  const usual: KeyUsage[] = ca
    ? ['digitalSignature', 'keyCertSign', 'cRLSign']
    : ['digitalSignature', 'keyEncipherment']
  const { keyUsage = usual } = options
  const basic = der.sequence(
    ca && der.true(),
    ca && pathLength !== undefined && der.integer(BigInt(pathLength)),
  )
  const purposes = der.sequence(der.oid(SERVER_AUTH), der.oid(CLIENT_AUTH))
  return der.sequence(
    extension(Extension.basicConstraints, basic, true),
    keyUsage !== null && extension(Extension.keyUsage, usageBits(keyUsage), true),
    ski && extension(Extension.subjectKeyIdentifier, der.octets(keyIdentifier(keyInfo.at(1).bits()))),
    issuer && authorityKey(issuer),
    hosts.length > 0 && extension(Extension.subjectAltName, der.sequence(...hosts.map(hostName))),
    hosts.length > 0 && extension(Extension.extendedKeyUsage, purposes),
    ...extensions.map(({ oid, value, critical }) => extension(oid, Asn1.parse(value), critical)),
  )
}

function extension(oid: string, value: Asn1, critical = false): Asn1 {
  return der.sequence(der.oid(oid), critical && der.true(), der.octets(value.toDer()))
}

function authorityKey({ ski }: Certificate): Asn1 {
  return extension(Extension.authorityKeyIdentifier, der.sequence(Asn1.of(implicit(0), ski)))
}

function usageBits(usages: readonly KeyUsage[]): Asn1 {
  const bits = usages.map((usage) => KEY_USAGES.indexOf(usage))
  if (bits.length === 0 || bits.includes(-1)) {
    throw new PkiError(`"${usages}" is not a list of key usages`, `choose from ${KEY_USAGES.join(', ')}`)
  }
  return der.bits(Buffer.of(bits.reduce((byte, bit) => byte | (0x80 >> bit), 0)), 7 - Math.max(...bits))
}

function hostName(host: string): Asn1 {
  if (isIP(host)) {
    // A URL's host has no dotted tail, which node-forge would misread.
    const plain = isIP(host) === 6 ? new URL(`http://[${host}]`).hostname.slice(1, -1) : host
    const { bytesFromIP } = forge.util as unknown as { bytesFromIP(address: string): string }
    return Asn1.of(implicit(Form.ip), Buffer.from(bytesFromIP.call(forge.util, plain), 'latin1'))
  }
  const ascii = domainToASCII(host)
  if (!ascii)
    throw new PkiError(`"${host}" is not a host name`, 'give a DNS name or an IP address, with no port')
  return Asn1.of(implicit(Form.dns), Buffer.from(ascii))
}
