// Bindings, their tokens' duties, and their properties.
import {
  asymmetric,
  ENCRYPTED,
  INITIATOR,
  include,
  parts,
  RECIPIENT,
  SECRET,
  SIGNED,
  SUITE,
  sp,
  suite,
  symmetric,
  TIMESTAMP,
  transport,
  X509,
} from '../policy.js'
import { editing, named } from '../rig.js'
import { BOTH, MASKED, REPLY, row, SUITES } from './row.js'

const PROTECTED = SIGNED + ENCRYPTED
const DERIVED = sp.X509Token(sp.RequireDerivedKeys())
const NEVER = include('Never')
const BY_THUMBPRINT = sp.X509Token(NEVER, sp.RequireThumbprintReference())
const BY_SERIAL = sp.X509Token(NEVER, sp.RequireIssuerSerialReference())

const dropSignature = editing((security) => named(security, 'Signature').remove())
const dropTimestamp = editing((security) => named(security, 'Timestamp').remove())
const timestampLast = editing((security) => {
  const timestamp = named(security, 'Timestamp')
  timestamp.remove()
  security.append(timestamp)
})

/** A binding with four tokens, of which `local` holds `token`. */
const fourTokens = (local) => (token) =>
  sp.AsymmetricBinding(
    ...['InitiatorSignature', 'InitiatorEncryption', 'RecipientSignature', 'RecipientEncryption']
      .map((duty) => `${duty}Token`)
      .map((one) => sp[one](one === local ? token : X509)),
    SUITE,
  )

const twoTokens = (signature, encryption) =>
  sp.SymmetricBinding(sp.SignatureToken(signature), sp.EncryptionToken(encryption), SUITE) + PROTECTED

const withSuite = (it) => sp.AsymmetricBinding(INITIATOR, RECIPIENT, it) + PROTECTED
const unsigned = { is: X509, wire: dropSignature, reason: /has no valid signature/ }
const misnamed = {
  is: BY_THUMBPRINT,
  instead: BY_SERIAL,
  reason: /encrypted, but it names the certificate by issuerSerial/,
  ...MASKED,
}
const wrongOrder = {
  instead: sp.EncryptBeforeSigning(),
  reason: /encrypted first, and the policy demands signing first/,
  ...BOTH,
  ...MASKED,
}
const wrongAlgorithm = { code: 'ALGORITHM', fault: 'UnsupportedAlgorithm', unmet: 'AlgorithmSuite' }

const tokens = [
  row('InitiatorToken', 'with no signature', () => asymmetric(), unsigned),
  row('RecipientToken', 'with no signature', () => asymmetric(), { ...unsigned, ...REPLY }),
  row('InitiatorSignatureToken', 'with no signature', fourTokens(), unsigned),
  row('RecipientSignatureToken', 'with no signature', fourTokens(), { ...unsigned, ...REPLY }),
  row('ProtectionToken', 'with no signature', () => symmetric(), { ...unsigned, ...BOTH }),
  row(
    'RecipientToken',
    'whose key is not as the token says',
    (it) => sp.AsymmetricBinding(INITIATOR, sp.RecipientToken(it), SUITE) + PROTECTED,
    misnamed,
  ),
  row(
    'RecipientEncryptionToken',
    'whose key is not as the token says',
    (it) => fourTokens('RecipientEncryptionToken')(it) + PROTECTED,
    misnamed,
  ),
  row(
    'InitiatorEncryptionToken',
    'whose key is not as the token says',
    (it) => fourTokens('InitiatorEncryptionToken')(it) + PROTECTED,
    { ...misnamed, ...REPLY },
  ),
  row('SignatureToken', 'signed with no derived key', (it) => twoTokens(it, X509), {
    is: DERIVED,
    instead: X509,
    reason: /signed, but it does not use a derived key/,
    ...BOTH,
    ...MASKED,
  }),
  row('EncryptionToken', 'encrypted with no derived key', (it) => twoTokens(X509, it), {
    is: DERIVED,
    instead: X509,
    reason: /encrypted, but it does not use a derived key/,
    ...BOTH,
    ...MASKED,
  }),
]

const order = [
  row('AsymmetricBinding', 'that was encrypted first', (it) => asymmetric(it) + PROTECTED, {
    is: '',
    ...wrongOrder,
  }),
  row('SymmetricBinding', 'that was encrypted first', (it) => symmetric(X509, it) + PROTECTED, {
    is: '',
    ...wrongOrder,
  }),
  row('SignBeforeEncrypting', 'that was encrypted first', (it) => asymmetric(it) + PROTECTED, {
    ...wrongOrder,
    unmet: 'AsymmetricBinding',
  }),
  row('EncryptBeforeSigning', 'that was signed first', (it) => asymmetric(it) + PROTECTED, {
    reason: /signed first, and the policy demands encrypting first/,
    ...BOTH,
    ...MASKED,
  }),
]

const properties = [
  row('IncludeTimestamp', 'with none', (it) => asymmetric(it) + SIGNED, {
    reason: /has no Timestamp/,
    ...BOTH,
  }),
  row('IncludeTimestamp', 'with none, over TLS', (it) => transport(undefined, it), {
    reason: /has no Timestamp/,
    tls: true,
    ...BOTH,
  }),
  row('IncludeTimestamp', 'with one that is not signed', (it) => asymmetric(it) + SIGNED, {
    instead: '',
    wire: (text) =>
      text.replace(
        /<wsse:Security[^>]*>/,
        (tag) =>
          `${tag}<wsu:Timestamp><wsu:Created>${new Date().toISOString()}</wsu:Created></wsu:Timestamp>`,
      ),
    reason: /the Timestamp is not signed/,
    ...BOTH,
  }),
  row('IncludeTimestamp', 'with an old one', (it) => transport(undefined, it), {
    both: { assumeTls: true },
    wire: (text) => text.replaceAll(/(?<=<wsu:(Created|Expires)>)\d{4}/g, '2020'),
    code: 'EXPIRED',
    fault: 'MessageExpired',
    reason: /the Timestamp/,
    ...BOTH,
  }),
  row('IncludeTimestamp', 'that lost it on the way', (it) => transport(undefined, it), {
    both: { assumeTls: true },
    wire: dropTimestamp,
    reason: /has no Timestamp/,
  }),
  row('EncryptSignature', 'whose signature is in the clear', (it) => asymmetric(it) + SIGNED, {
    reason: /the signature is not encrypted/,
    ...BOTH,
  }),
  row('ProtectTokens', 'whose certificate is not signed', (it) => asymmetric(it) + SIGNED, {
    reason: /does not cover its own <wsse:BinarySecurityToken>/,
    ...BOTH,
  }),
  row('ProtectTokens', 'whose encrypted key is not signed', (it) => symmetric(X509, it) + SIGNED, {
    reason: /does not cover its own <xenc:EncryptedKey>/,
    ...MASKED,
  }),
  row(
    'OnlySignEntireHeadersAndBody',
    'with a part of the Body signed',
    (it) => asymmetric(it) + parts('SignedElements', SECRET),
    { reason: /covers <e:secret>, which is only a part/, ...BOTH },
  ),
]

const laidOut = (it) => asymmetric(sp.Layout(it), TIMESTAMP) + SIGNED
const layouts = [
  row(['Layout', 'Strict'], 'whose Timestamp follows its signature', laidOut, {
    is: sp.Strict(),
    wire: timestampLast,
    reason: /<wsu:Timestamp> comes after the signature/,
    ...BOTH,
  }),
  row('LaxTsFirst', 'whose Timestamp is last', laidOut, {
    instead: sp.LaxTsLast(),
    unmet: 'Layout',
    reason: /not the first child/,
    ...BOTH,
  }),
  row('LaxTsLast', 'whose Timestamp is first', laidOut, {
    instead: sp.LaxTsFirst(),
    unmet: 'Layout',
    reason: /not the last child/,
    ...BOTH,
  }),
]

/** The suite that differs from `name` in nothing but the length of the cipher's key. */
const neighbourOf = (name) =>
  name.replace(/Basic\d+|TripleDes/, name.startsWith('Basic256') ? 'Basic128' : 'Basic256')

const suites = [
  ...SUITES.map((name) =>
    row(name, `under ${neighbourOf(name)}`, withSuite, {
      is: suite(name),
      instead: suite(neighbourOf(name)),
      both: { allowLegacy: true },
      reason: /aes(128|256)-/,
      ...wrongAlgorithm,
    }),
  ),
  ...[
    ['SHA-1 digests', SUITE, suite('Basic256'), /sha1/],
    ['SHA-256, which is stronger than asked', suite('Basic256'), SUITE, /sha256/],
    ['RSA 1.5 key transport', SUITE, suite('Basic256Sha256Rsa15'), /rsa-1_5/],
    ['CBC where GCM is asked', suite('Basic256GCMSha256'), SUITE, /aes256-cbc/],
    [
      'an RSA-SHA1 signature',
      ...['SHA256withRSA', 'SHA1withRSA'].map((signatureAlgorithm) =>
        suite('Basic256Sha256', { signatureAlgorithm }),
      ),
      /rsa-sha1/,
    ],
  ].map(([what, is, instead, reason]) =>
    row('AlgorithmSuite', `with ${what}`, withSuite, {
      is,
      instead,
      reason,
      both: { allowLegacy: true },
      ...wrongAlgorithm,
      ...BOTH,
    }),
  ),
]

const confirming = (it) => asymmetric() + SIGNED + sp.Wss11(it)
const confirmation = [
  row('RequireSignatureConfirmation', 'with none', confirming, {
    reason: /has no SignatureConfirmation/,
    ...REPLY,
  }),
  row('RequireSignatureConfirmation', 'with one that is not signed', confirming, {
    instead: '',
    wire: (text) =>
      text.replace(
        /<wsse:Security[^>]*>/,
        '$&<SignatureConfirmation xmlns="http://docs.oasis-open.org/wss/oasis-wss-wssecurity-secext-1.1.xsd"/>',
      ),
    reason: /a SignatureConfirmation is not signed/,
    ...REPLY,
  }),
]

export const BINDINGS = [tokens, order, properties, layouts, suites, confirmation].flat(2)
