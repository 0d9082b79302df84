// Each element and attribute of a token or a token request, spoilt in turn. None may make the gateway fail.
import { afterAll, expect, test } from 'vitest'
import { cleanUp, post } from '../support/gateway.js'
import { testKeys } from '../support/keys.js'
import { unsigned, usernameToken } from '../support/signer.js'
import { AUDIENCE, assertion, certificateInfo, signAssertion, trusting } from './tokens.js'
import { T13, tokenService } from './world.js'

afterAll(cleanUp)

const keys = testKeys()
const JUNK = ['', 'é %', '9999-12-31T23:59:59-14:00']

function mutations(xml) {
  const all = []
  const put = ({ index, 0: old }, text) =>
    all.push(xml.slice(0, index) + text + xml.slice(index + old.length))
  for (const { index, 1: element, 2: open, 3: name } of xml.matchAll(/(?=((<([\w:]+)[^>]*>).*?<\/\3>))/gs)) {
    const filled = JUNK.map((junk) => `${open}${junk}</${name}>`)
    if (index > 0) for (const text of ['', element + element, ...filled]) put({ index, 0: element }, text)
  }
  for (const match of xml.matchAll(/ (?!xmlns)(\w+)="[^"]*"/g))
    for (const text of ['', ...JUNK.map((junk) => ` ${match[1]}="${junk}"`)]) put(match, text)
  return all
}

const request = (content) =>
  `<t:RequestSecurityToken xmlns:t="${T13}"><t:RequestType>${T13}/Issue</t:RequestType><AppliesTo>${AUDIENCE}</AppliesTo>${content}</t:RequestSecurityToken>`
const SYMMETRIC = `<t:KeySize>256</t:KeySize><t:Entropy><t:BinarySecret>${'A'.repeat(32)}</t:BinarySecret></t:Entropy><t:Lifetime><wsu:Expires>2999-01-01T00:00:00Z</wsu:Expires></t:Lifetime>`
const { n, e } = keys.client.certificate.publicKey.export({ format: 'jwk' })
const KEY_VALUE = `<KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#"><KeyValue><RSAKeyValue><Modulus>${Buffer.from(n, 'base64url').toString('base64')}</Modulus><Exponent>${e}</Exponent></RSAKeyValue></KeyValue></KeyInfo>`
const withKey = (key) => request(`<t:KeyType>${T13}/PublicKey</t:KeyType><t:UseKey>${key}</t:UseKey>`)
const byUser = (body) => unsigned({ body, tokens: usernameToken() })
const presented = (tokens) => unsigned({ body: request(''), tokens })

test.each([
  ['a request for a symmetric key', 'UsernameToken', () => request(SYMMETRIC), byUser],
  ['a request with a certificate', 'UsernameToken', () => withKey(certificateInfo(keys.client)), byUser],
  ['a request with a bare key', 'UsernameToken', () => withKey(KEY_VALUE), byUser],
  ...[1, 2].map((version) => [
    `an assertion of SAML ${version}`,
    'Federation',
    () => assertion({ version, signer: null }),
    (text) => presented(signAssertion(text, keys.other, { version })),
  ]),
  ["an assertion's signature", 'Federation', () => assertion({ claims: {} }), presented],
])('%s', async (_, policies, make, wrap) => {
  const sts = await tokenService({ port: { policies, assumeTls: true, ...trusting() } })
  const good = make()
  const messages = [good, ...mutations(good)].map(wrap)
  const [first] = await Promise.all(messages.map((one) => post(sts.url('sts'), one)))
  const records = await sts.records()
  expect([first.status, records.length]).toEqual([200, messages.length])
  expect(records.filter(({ code }) => code === 'INTERNAL').map(({ reason }) => reason)).toEqual([])
})
