// A WS-Security sender that shares no code with the gateway: xml-crypto signs, and node:crypto encrypts.
// Messages are text with fixed prefixes, so a test can cut and splice them into wrong ones.
import {
  constants,
  createCipheriv,
  createHash,
  publicEncrypt,
  randomBytes,
  randomUUID,
  X509Certificate,
} from 'node:crypto'
import forge from 'node-forge'
import { SignedXml } from 'xml-crypto'
import { payload, SOAP11 } from './gateway.js'
import { testKeys } from './keys.js'

const WSS = 'http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss'
const X509 = `${WSS}-x509-token-profile-1.0`
const MORE = 'http://www.w3.org/2001/04/xmldsig-more#'
const BASE64 = `EncodingType="${WSS}-soap-message-security-1.0#Base64Binary"`

export const WSSE = `${WSS}-wssecurity-secext-1.0.xsd`
export const WSU = `${WSS}-wssecurity-utility-1.0.xsd`
export const DS = 'http://www.w3.org/2000/09/xmldsig#'
export const XENC = 'http://www.w3.org/2001/04/xmlenc#'
export const XENC11 = 'http://www.w3.org/2009/xmlenc11#'
export const WSA = 'http://www.w3.org/2005/08/addressing'
export const EXCLUSIVE = 'http://www.w3.org/2001/10/xml-exc-c14n#'

export const DIGESTS = {
  sha1: `${DS}sha1`,
  sha224: `${MORE}sha224`,
  sha256: `${XENC}sha256`,
  sha384: `${MORE}sha384`,
  sha512: `${XENC}sha512`,
}

const base64 = (bytes) => bytes.toString('base64')
const hash = (name, ...parts) => parts.reduce((sum, part) => sum.update(part), createHash(name)).digest()
const derOf = ({ certPem }) => new X509Certificate(certPem).raw
const timeText = (time) => (typeof time === 'string' ? time : new Date(time).toISOString())

/** The text of the first element with that prefixed name. It must not hold another of the same name. */
export function cut(xml, name) {
  const [found] = new RegExp(`<${name}(?:\\s[^>]*)?(?<!/)>.*?</${name}>`, 's').exec(xml) ?? []
  if (!found) throw new Error(`the message has no <${name}>`)
  return found
}

export const contentOf = (xml, name) => cut(xml, name).replace(/^<[^>]*>|<[^>]*>$/g, '')

/** Like `replace`, but it throws if nothing changes, so that no test sends a good message for a bad one. */
export function swap(xml, from, to) {
  const changed = xml.replace(from, typeof to === 'function' ? to : () => to)
  if (changed === xml) throw new Error(`replacing ${from} changed nothing`)
  return changed
}

export const addHeader = (xml, header) => swap(xml, '</s:Header>', `${header}</s:Header>`)
export const addToSecurity = (xml, child) => swap(xml, /<wsse:Security [^>]*>/, (tag) => tag + child)

/** Times are milliseconds, or text that is sent as it is. `expires: null` leaves Expires out. */
export function timestamp({ created = Date.now(), expires = Date.now() + 300_000 } = {}) {
  const end = expires === null ? '' : `<wsu:Expires>${timeText(expires)}</wsu:Expires>`
  // The random id keeps two messages of the same millisecond from being replays of each other.
  return `<wsu:Timestamp wsu:Id="time-${randomUUID()}"><wsu:Created>${timeText(created)}</wsu:Created>${end}</wsu:Timestamp>`
}

/** WS-Addressing headers, from their local names and their content. */
export const addressing = (headers, ns = WSA) =>
  Object.entries(headers)
    .map(([name, content]) => `<a:${name} xmlns:a="${ns}" wsu:Id="${name}">${content}</a:${name}>`)
    .join('')

/** `type` is `digest`, `text` or `none`. `encode` writes the digest's bytes. */
export function usernameToken({
  name = 'joe',
  password = 'secret',
  type = 'digest',
  nonce = randomBytes(16),
  created = Date.now(),
  encode = base64,
} = {}) {
  const field = (kind, text) =>
    `<wsse:Password Type="${WSS}-username-token-profile-1.0#Password${kind}">${text}</wsse:Password>`
  const proof = {
    none: '',
    text: field('Text', password),
    digest: field('Digest', encode(hash('sha1', nonce ?? '', timeText(created), password))),
  }[type]
  const once =
    nonce && type !== 'none'
      ? `<wsse:Nonce ${BASE64}>${base64(nonce)}</wsse:Nonce><wsu:Created>${timeText(created)}</wsu:Created>`
      : ''
  return `<wsse:UsernameToken wsu:Id="user"><wsse:Username>${name}</wsse:Username>${proof}${once}</wsse:UsernameToken>`
}

/** An envelope whose Security header holds `tokens`. `declarations` go on the Envelope. */
export function unsigned({
  body = payload(),
  headers = '',
  tokens = '',
  ns = SOAP11,
  declarations = '',
} = {}) {
  const prefixes = `xmlns:s="${ns}" xmlns:wsse="${WSSE}" xmlns:wsu="${WSU}" ${declarations}`
  const security = `<wsse:Security s:mustUnderstand="1">${tokens}</wsse:Security>`
  return `<s:Envelope ${prefixes}><s:Header>${headers}${security}</s:Header><s:Body wsu:Id="body">${body}</s:Body></s:Envelope>`
}

const binaryToken = (type, der) =>
  `<wsse:BinarySecurityToken ${BASE64} ValueType="${X509}#${type}" wsu:Id="certificate">${base64(der)}</wsse:BinarySecurityToken>`
const tokenReference = (content) => `<wsse:SecurityTokenReference>${content}</wsse:SecurityTokenReference>`
const keyIdentifier = (type, bytes) =>
  tokenReference(`<wsse:KeyIdentifier ${BASE64} ValueType="${type}">${base64(bytes)}</wsse:KeyIdentifier>`)
const carried = (type, der) => ({
  token: binaryToken(type, der),
  keyInfo: tokenReference(`<wsse:Reference URI="#certificate" ValueType="${X509}#${type}"/>`),
})

/** The ways to name a certificate. `chain` goes upwards from its issuer; `issuer` respells that one's name. */
const REFERENCES = {
  direct: (key) => carried('X509v3', derOf(key)),
  path(key, { chain = [] }) {
    const { asn1 } = forge
    const downwards = [key, ...chain].toReversed().map((one) => asn1.fromDer(derOf(one).toString('binary')))
    const path = asn1.toDer(asn1.create(asn1.Class.UNIVERSAL, asn1.Type.SEQUENCE, true, downwards))
    return carried('X509PKIPathv1', Buffer.from(path.getBytes(), 'binary'))
  },
  ski({ certPem }) {
    const extension = forge.pki.certificateFromPem(certPem).getExtension('subjectKeyIdentifier')
    const bytes = Buffer.from(extension.subjectKeyIdentifier, 'hex')
    return { keyInfo: keyIdentifier(`${X509}#X509SubjectKeyIdentifier`, bytes) }
  },
  thumbprint(key) {
    const type = 'http://docs.oasis-open.org/wss/oasis-wss-soap-message-security-1.1#ThumbprintSHA1'
    return { keyInfo: keyIdentifier(type, hash('sha1', derOf(key))) }
  },
  issuerSerial({ certPem }, { issuer }) {
    const certificate = new X509Certificate(certPem)
    const name = `<ds:X509IssuerName>${issuer ?? certificate.issuer.split('\n').reverse()}</ds:X509IssuerName>`
    const serial = `<ds:X509SerialNumber>${BigInt(`0x${certificate.serialNumber}`)}</ds:X509SerialNumber>`
    return {
      keyInfo: tokenReference(
        `<ds:X509Data><ds:X509IssuerSerial>${name}${serial}</ds:X509IssuerSerial></ds:X509Data>`,
      ),
    }
  },
  x509Data: (key, { chain = [] }) => ({
    keyInfo: `<ds:X509Data>${[key, ...chain].map((one) => `<ds:X509Certificate>${base64(derOf(one))}</ds:X509Certificate>`).join('')}</ds:X509Data>`,
  }),
}

/**
 * A message that satisfies DSig, unless the options say otherwise. They are those of `unsigned` and `sign`,
 * and `time`: the options of `timestamp`, or false for none.
 */
export function signed({ time, tokens = '', ...options } = {}) {
  return sign(unsigned({ ...options, tokens: (time === false ? '' : timestamp(time)) + tokens }), options)
}

/**
 * Adds a signature at the end of the Security header.
 *
 * @param {object} [options]
 * @param {object} [options.key]  Whose certificate is named. `signer` signs, which is the same by default.
 * @param {string} [options.reference]  One of `REFERENCES`, which also read `chain` and `issuer`.
 * @param {string[]} [options.parts]  Local names. By default all that has a wsu:Id, but the certificate.
 * @param {string[]} [options.prefixes]  The inclusive prefixes of the references; likewise `signedInfoPrefixes`.
 */
export function sign(xml, options = {}) {
  const { key = testKeys().client, signer = key, reference = 'direct', parts, prefixes } = options
  const { signature = 'sha256', digest = 'sha256', transforms = [EXCLUSIVE] } = options
  const { token, keyInfo } = REFERENCES[reference](key, options)
  const maker = new SignedXml({
    idMode: 'wssecurity',
    privateKey: signer.keyPem,
    signatureAlgorithm: `${signature === 'sha1' ? DS : MORE}rsa-${signature}`,
    canonicalizationAlgorithm: options.canonicalization ?? EXCLUSIVE,
    inclusiveNamespacesPrefixList: options.signedInfoPrefixes,
    getKeyInfoContent: () => keyInfo,
  })
  const paths = parts?.map((name) => `//*[local-name()='${name}']`) ?? [
    `//*[@*[namespace-uri()='${WSU}'] and local-name()!='BinarySecurityToken']`,
  ]
  for (const xpath of paths) {
    maker.addReference({
      xpath,
      transforms,
      digestAlgorithm: DIGESTS[digest],
      inclusiveNamespacesPrefixList: prefixes,
    })
  }
  maker.computeSignature(token ? addToSecurity(xml, token) : xml, {
    prefix: 'ds',
    existingPrefixes: { wsse: WSSE },
    location: { reference: "//*[local-name()='Security']", action: 'append' },
  })
  return maker.getSignedXml()
}

/** RFC 8017 section 7.1.1, since node:crypto cannot give the digest and the mask different hashes. */
function padOaep(secret, size, { digest = 'sha1', mask = 'sha1', label = '' }) {
  const masked = (bytes, seed) => {
    const blocks = Array.from({ length: 32 }, (_, count) => hash(mask, seed, Buffer.of(0, 0, 0, count)))
    const stream = Buffer.concat(blocks)
    return bytes.map((byte, at) => byte ^ stream[at])
  }
  const labelHash = hash(digest, label)
  const seed = randomBytes(labelHash.length)
  const zeros = Buffer.alloc(size - secret.length - 2 * seed.length - 2)
  const block = masked(Buffer.concat([labelHash, zeros, Buffer.of(1), secret]), seed)
  return Buffer.concat([Buffer.of(0), masked(seed, block), block])
}

function wrap(secret, { certPem }, transport, oaep) {
  const key = new X509Certificate(certPem).publicKey
  if (transport === 'rsa-1_5') return publicEncrypt({ key, padding: constants.RSA_PKCS1_PADDING }, secret)
  const block = padOaep(secret, key.asymmetricKeyDetails.modulusLength / 8, oaep)
  return publicEncrypt({ key, padding: constants.RSA_NO_PADDING }, block)
}

function transportMethod(transport, { digest, mask, label }) {
  const children = [
    label && `<xenc:OAEPparams>${base64(Buffer.from(label))}</xenc:OAEPparams>`,
    digest && `<ds:DigestMethod Algorithm="${DIGESTS[digest]}"/>`,
    mask && `<MGF xmlns="${XENC11}" Algorithm="${XENC11}mgf1${mask}"/>`,
  ]
  const uri = (transport === 'rsa-oaep' ? XENC11 : XENC) + transport
  return `<xenc:EncryptionMethod Algorithm="${uri}">${children.join('')}</xenc:EncryptionMethod>`
}

/** As Java pads: random bytes, and then their count. */
const randomPadding = (length) => Buffer.concat([randomBytes(length - 1), Buffer.of(length)])

function encipher(plaintext, cipher, secret, padding) {
  const [, bits, mode] = /^aes(\d+)-(\w+)$/.exec(cipher) ?? []
  const iv = randomBytes({ gcm: 12, cbc: 16 }[mode] ?? 8)
  const engine = createCipheriv(bits ? `aes-${bits}-${mode}` : 'des-ede3-cbc', secret, iv)
  if (mode === 'gcm')
    return Buffer.concat([iv, engine.update(plaintext), engine.final(), engine.getAuthTag()])
  const padded = Buffer.concat([plaintext, padding(iv.length - (plaintext.length % iv.length))])
  return Buffer.concat([iv, engine.setAutoPadding(false).update(padded), engine.final()])
}

/**
 * Encrypts under a fresh key. Returns the EncryptedData as `data`, and as `header` what goes with it into
 * the Security header.
 *
 * @param {object} [options]
 * @param {object} [options.to]  The recipient, named by `reference`. The key is wrapped for `wrapFor`, if given.
 * @param {'key' | 'list' | 'inline'} [options.layout]  The ReferenceList is in the EncryptedKey or beside it,
 *   or the EncryptedKey is in the EncryptedData.
 * @param {{ digest?: string, mask?: string, label?: string }} [options.oaep]
 * @param {(length: number) => Buffer} [options.padding]
 * @param {(bytes: Buffer) => Buffer} [options.spoilKey]  Changes the wrapped key; likewise `spoilSecret`
 *   before it is wrapped, and `spoilData` the ciphertext.
 */
export function ciphertext(plaintext, options = {}) {
  const same = (bytes) => bytes
  const { to = testKeys().service, wrapFor = to, reference = 'issuerSerial', layout = 'key' } = options
  const { cipher = 'aes256-cbc', transport = 'rsa-oaep-mgf1p', oaep = {}, type = 'Content' } = options
  const { padding = randomPadding, spoilSecret = same, spoilKey = same, spoilData = same } = options
  const secret = randomBytes(Number(/\d+/.exec(cipher) ?? 192) / 8)
  const id = randomUUID()
  const prefixes = `xmlns:xenc="${XENC}" xmlns:ds="${DS}"`
  const value = (bytes) =>
    `<xenc:CipherData><xenc:CipherValue>${base64(bytes)}</xenc:CipherValue></xenc:CipherData>`
  const list = `<xenc:ReferenceList ${prefixes}><xenc:DataReference URI="#data-${id}"/></xenc:ReferenceList>`
  const key = [
    `<xenc:EncryptedKey ${prefixes} Id="key-${id}">`,
    transportMethod(transport, oaep),
    `<ds:KeyInfo>${REFERENCES[reference](to, options).keyInfo}</ds:KeyInfo>`,
    value(spoilKey(wrap(spoilSecret(secret), wrapFor, transport, oaep))),
    layout === 'key' ? list : '',
    '</xenc:EncryptedKey>',
  ].join('')
  const keyInfo = { list: tokenReference(`<wsse:Reference URI="#key-${id}"/>`), inline: key }[layout]
  const data = [
    `<xenc:EncryptedData ${prefixes} Id="data-${id}" Type="${XENC}${type}">`,
    `<xenc:EncryptionMethod Algorithm="${cipher.endsWith('gcm') ? XENC11 : XENC}${cipher}"/>`,
    keyInfo ? `<ds:KeyInfo>${keyInfo}</ds:KeyInfo>` : '',
    value(spoilData(encipher(Buffer.from(plaintext), cipher, secret, padding))),
    '</xenc:EncryptedData>',
  ].join('')
  return { data, header: { key, list: key + list, inline: list }[layout] }
}

/**
 * Encrypts the Body's content, or the whole element `options.element`, with the options of `ciphertext`.
 * `options.plaintext` is encrypted in its stead, if given.
 */
export function encrypt(xml, { element, plaintext, ...options } = {}) {
  const part = element ? cut(xml, element) : contentOf(xml, 's:Body')
  const { data, header } = ciphertext(plaintext ?? part, {
    type: element ? 'Element' : 'Content',
    ...options,
  })
  return addToSecurity(swap(xml, part, data), header)
}
