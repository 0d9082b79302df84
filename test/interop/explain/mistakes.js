// Mistakes that callers make. `port` is the one that is called, and `believes` the one whose WSDL the caller has,
// if that is another. `onTheWay` is a box between the two that rewrites the message.
import { createHash } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { parseXml, toPrettyXml } from '../../../src/xml/index.ts'
import { ECHO_WSDL, payload } from '../../support/gateway.js'
import { testKeys } from '../../support/keys.js'
import { swap } from '../../support/signer.js'
import {
  ADDRESSING,
  asymmetric,
  ENCRYPTED,
  header,
  parts,
  policy,
  SIGNED,
  WSA,
  WSA_2004,
} from '../stacks/policies.js'

const keys = testKeys()
const binding = (options) => asymmetric({ suite: 'Basic256Sha256', ...options })
const echo = readFileSync(ECHO_WSDL, 'utf8')

export const FILES = {
  'encrypt-first.xml': policy(binding({ also: 'EncryptBeforeSigning' }), SIGNED, ENCRYPTED),
  'timeless.xml': policy(binding({ timestamp: false }), SIGNED),
  'headers-only.xml': policy(binding(), parts('Signed', header(WSA))),
  'addressed.xml': policy(ADDRESSING),
  'addressed-2004.xml': policy(`<a:UsingAddressing xmlns:a="${WSA_2004}/policy"/>`),
  'old-action.wsdl': echo.replaceAll('"urn:soapgate:echo:echo"', '"urn:soapgate:echo:v1:echo"'),
  'old-namespace.wsdl': echo.replaceAll('"urn:soapgate:echo"', '"urn:soapgate:echo:v1"'),
}

export const PORTS = {
  signed: { policies: ['DSig'] },
  sealed: { policies: ['DSig', 'Encrypt'] },
  conversing: { policies: ['DSig', 'Encrypt', 'SecureConversation'] },
  users: { policies: ['UsernameToken'] },
  guarded: { policies: ['DSig'], allow: ['role:buyer'] },
  open: {},
  weaker: { policies: ['DSig', 'Encrypt'], algorithmSuite: 'Basic128Sha256' },
  ...Object.fromEntries(
    Object.keys(FILES).map((file) => [
      file.replace(/\..*/, ''),
      file.endsWith('.xml') ? { policies: [`./${file}`] } : { wsdl: file },
    ]),
  ),
}

const NONCE = '0123456789abcdef'
const joe = { username: 'joe', password: 'secret', digest: true, keyFile: undefined }

function hexDigest() {
  const created = new Date().toISOString().replace(/\.\d+Z/, '+00:00')
  const password_digest = createHash('sha1').update(`${NONCE}${created}secret`).digest('hex')
  return { ...joe, tokenOptions: { nonce: NONCE, created, password_digest } }
}

const pretty = (xml) => toPrettyXml(parseXml(xml))

export const MISTAKES = [
  {
    name: 'sends no security at all',
    cxf: {},
    port: 'signed',
    believes: 'open',
    code: 'POLICY_UNMET',
    cause: /there is no Security header at all/,
  },
  {
    name: 'signs with its default, RSA-SHA1',
    cxf: { signatureAlgorithm: 'sha1' },
    port: 'signed',
    code: 'ALGORITHM',
    cause: /uses rsa-sha1 for its signature, and the policy's suite Basic256Sha256 allows only rsa-sha256/,
  },
  {
    name: 'encrypts under another suite',
    cxf: {},
    port: 'sealed',
    believes: 'weaker',
    code: 'ALGORITHM',
    cause: /uses aes128-cbc for encryption.* allows only aes256-cbc/,
  },
  {
    name: "encrypts for somebody else's certificate",
    cxf: () => ({ peerCertFile: keys.other.certFile }),
    port: 'sealed',
    code: 'KEY_UNKNOWN',
    cause:
      /is encrypted for another certificate.*; this port decrypts with "CN=service,O=soapgate tests" \(serial/,
  },
  {
    name: 'signs with a certificate of another CA',
    cxf: () => ({ key: keys.stranger }),
    port: 'signed',
    code: 'CERTIFICATE',
    cause: /CN=stranger,.* issued by CN=strangerCa,.* not trusted; this port trusts "CN=ca,/,
  },
  {
    name: 'signs with a certificate that has expired',
    cxf: () => ({ key: keys.expired }),
    port: 'signed',
    code: 'CERTIFICATE',
    cause: /CN=expired,.* expired on/,
  },
  {
    name: 'encrypts before it signs',
    cxf: {},
    port: 'sealed',
    believes: 'encrypt-first',
    code: 'POLICY_UNMET',
    masked: true,
    cause: /was encrypted first, and the policy demands signing first/,
  },
  {
    name: 'does not encrypt',
    cxf: {},
    port: 'sealed',
    believes: 'signed',
    code: 'POLICY_UNMET',
    cause: /<soap:Body> is not encrypted/,
  },
  {
    name: 'sends no Timestamp',
    cxf: {},
    port: 'signed',
    believes: 'timeless',
    code: 'POLICY_UNMET',
    cause: /has no Timestamp/,
  },
  {
    name: 'leaves the Body unsigned',
    cxf: {},
    port: 'signed',
    believes: 'headers-only',
    code: 'POLICY_UNMET',
    cause: /<soap:Body> is not signed/,
  },
  {
    name: 'has the wrong password',
    cxf: { username: 'joe', password: 'guess' },
    port: 'users',
    code: 'PASSWORD',
    cause: /the password of "joe" is wrong/,
  },
  {
    name: 'uses the wrong version of WS-Addressing',
    cxf: {},
    port: 'addressed-2004',
    believes: 'addressed',
    code: 'ADDRESSING_REQUIRED',
    open: true,
    cause: /demands WS-Addressing 2004.* and the message has version (1\.0|2005)/,
  },
  {
    name: 'is not among those allowed',
    cxf: {},
    port: 'guarded',
    code: 'FORBIDDEN',
    cause: /"CN=client,O=soapgate tests" \(roles: none\) matches no allow rule: role:buyer/,
  },
  {
    name: 'begins a conversation with an expired certificate',
    cxf: () => ({ key: keys.expired }),
    port: 'conversing',
    code: 'CERTIFICATE',
    cause: /CN=expired,.* expired on/,
  },
  {
    name: 'has its whole message pretty-printed',
    cxf: {},
    onTheWay: pretty,
    port: 'signed',
    code: 'SIGNATURE',
    masked: true,
    part: 'ds:SignedInfo',
    cause: /SignedInfo was changed after signing; it was pretty-printed/,
  },
  {
    name: 'has its indented payload squeezed',
    cxf: {},
    body: pretty(payload()).replace(/^<\?.*\?>\s*/, ''),
    onTheWay: (xml) => swap(xml, />\s+</g, '><'),
    port: 'signed',
    code: 'SIGNATURE',
    masked: true,
    part: 'soap:Body',
    cause: /digest of <soap:Body>.*its whitespace was removed/,
  },
  {
    name: 'has its CR LF turned into LF',
    cxf: {},
    body: payload('1 High Street&#13;\nLeeds'),
    onTheWay: (xml) => swap(xml, /&#(13|xd);/gi, '\r'),
    port: 'signed',
    code: 'SIGNATURE',
    masked: true,
    part: 'soap:Body',
    cause: /digest of <soap:Body>.*its line ends were changed/,
  },
  {
    name: 'has its UTF-8 read as Latin-1',
    cxf: {},
    body: payload('Grüße'),
    onTheWay: (xml) => Buffer.from(xml).toString('latin1'),
    port: 'signed',
    code: 'SIGNATURE',
    masked: true,
    part: 'soap:Body',
    cause: /digest of <soap:Body>.*it was re-encoded: its UTF-8 was read as ISO-8859-1/,
  },
  {
    name: 'has a value changed',
    cxf: {},
    onTheWay: (xml) => swap(xml, '>hello<', '>goodbye<'),
    port: 'signed',
    code: 'SIGNATURE',
    masked: true,
    part: 'soap:Body',
    cause: /digest of <soap:Body> does not match: it was changed after signing; undoing .* does not mend it/,
  },
  {
    name: 'has a clock that is ahead',
    zeep: { clockOffsetSeconds: 20 * 60 + 30 },
    port: 'signed',
    code: 'EXPIRED',
    cause: /the sender's clock is 20m( \d+s)? ahead of ours; it is/,
  },
  {
    name: 'writes local time as UTC',
    zeep: { clockOffsetSeconds: -5 * 3600 },
    port: 'signed',
    code: 'EXPIRED',
    cause: /made 5h ago.* clock is that far behind ours \(as when local time is written as UTC\)/,
  },
  {
    name: "signs with a key that is not its certificate's",
    zeep: () => ({ keyFile: keys.other.keyFile }),
    port: 'signed',
    code: 'SIGNATURE',
    masked: true,
    part: 'SignedInfo',
    cause: /private key does not belong to the certificate/,
  },
  {
    name: 'leaves its addressing headers unsigned',
    zeep: { addressing: true },
    port: 'signed',
    code: 'POLICY_UNMET',
    cause: /<wsa:Action> is not signed; nor is <wsa:MessageID>, <wsa:To>/,
  },
  {
    name: 'sends a text password without TLS',
    zeep: { ...joe, digest: false },
    port: 'users',
    code: 'POLICY_UNMET',
    cause: /a text password may travel only inside TLS/,
  },
  {
    name: 'writes its password digest in hex',
    zeep: hexDigest,
    port: 'users',
    code: 'PASSWORD',
    cause: /is in hex; it must be base64/,
  },
  {
    name: 'hashes its password before the digest',
    zeep: { ...joe, tokenOptions: { hash_password: true } },
    port: 'users',
    code: 'PASSWORD',
    cause: /was made from a SHA-1 of the password/,
  },
  {
    name: 'has a WSDL with an old action',
    zeep: {},
    port: 'signed',
    believes: 'old-action',
    code: 'ACTION_MISMATCH',
    open: true,
    cause: /whose action is "urn:soapgate:echo:echo", but the action is "urn:soapgate:echo:v1:echo"/,
  },
  {
    name: 'has a WSDL with an old namespace',
    zeep: {},
    port: 'signed',
    believes: 'old-namespace',
    code: 'UNKNOWN_OPERATION',
    open: true,
    cause: /no operation of this port takes \{urn:soapgate:echo:v1\}echo/,
  },
].map((mistake) => ({ ...mistake, stack: mistake.cxf ? 'CXF' : 'zeep' }))
