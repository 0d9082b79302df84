// Exchanges whose signatures another implementation must verify, and the changes that must then break them.
import { envelope, payload, SOAP12 } from '../support/gateway.js'
import { contentOf, swap } from '../support/signer.js'

const AWKWARD = 'hello &amp; &lt;Grüße&gt; 🚗&#13;<v xmlns="urn:v" b="1&#9;2" a="&quot;"><w xmlns=""/></v>'
const TYPED = envelope(payload('hello<v xsi:type="t:Greeting"/>')).replace(
  '<s:Envelope ',
  '<s:Envelope xmlns:t="urn:types" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" ',
)
const policies = ['DSig']

/** A name, the settings of both ports, the application's message, and how many parts each signature covers. */
export const EXCHANGES = [
  ['SOAP 1.1', { policies }, envelope(), 2],
  ['SOAP 1.2', { policies }, envelope(payload(), { ns: SOAP12 }), 2],
  ['addressing', { policies: ['DSig', 'Addressing'] }, envelope(), 6],
  ['awkward content', { policies }, envelope(payload(AWKWARD)), 2],
  ['inclusive prefixes', { policies, inclusivePrefixes: ['t', '#default'] }, TYPED, 2],
  ['SHA-1', { policies, algorithmSuite: 'Basic128', signatureAlgorithm: 'rsa-sha1' }, envelope(), 2],
  ['a fault', { policies }, envelope(payload('reject')), 2],
]

/** The message with its Body, its Timestamp or its SignedInfo altered. */
export const alterationsOf = (xml) => [
  swap(xml, /hello|reject|asked to/, 'forged'),
  swap(xml, contentOf(xml, 'wsu:Expires'), '2999-01-01T00:00:00Z'),
  swap(xml, '<ds:SignedInfo>', '<ds:SignedInfo> '),
]
