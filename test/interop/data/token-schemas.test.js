// A client port's token requests, and all that a token service gives out, against the standards' schemas.
import { afterAll, beforeAll, test } from 'vitest'
import { writeAssertion } from '../../../src/policies/federation/saml/write.ts'
import { writeIssueRequest } from '../../../src/policies/federation/trust-requests.ts'
import { toXml } from '../../../src/xml/index.ts'
import { browser, fieldsIn } from '../../federation/browser.js'
import { T05, T13, tokenService } from '../../federation/world.js'
import { cleanUp } from '../../support/gateway.js'
import { testKeys } from '../../support/keys.js'
import { unsigned, usernameToken } from '../../support/signer.js'
import { expectValid } from './validator.js'

const { client, service } = testKeys()
let sts

beforeAll(async () => {
  const relyingParties = [
    { audience: 'urn:plain', cert: service.certFile, replyUrls: 'http://127.0.0.1:1/' },
    { audience: 'urn:sealed', cert: service.certFile, encrypt: true },
  ]
  sts = await tokenService({
    port: { policies: 'UsernameToken', assumeTls: true },
    service: { relyingParties },
  })
})
afterAll(cleanUp)

const order = (trust, format, keyType, audience, onBehalfOf) =>
  toXml(
    writeIssueRequest({
      trust,
      format,
      keyType,
      audience,
      onBehalfOf,
      keyBytes: 32,
      template: [],
      entropy: keyType === 'symmetric' ? Buffer.alloc(32, 1) : undefined,
      useKey: keyType === 'public' ? { certificate: client.certificate } : undefined,
    }),
  )

const ask = async (body) => (await sts.call('sts', unsigned({ body, tokens: usernameToken() }))).body

test.each([
  [T13, 'saml20', 'symmetric', 'urn:plain', ['KeySize'], ['Assertion', 'EncryptedKey', 'ComputedKey']],
  [T05, 'saml11', 'symmetric', 'urn:plain', ['KeySize'], ['Assertion', 'EncryptedKey', 'ComputedKey']],
  [T05, 'saml20', 'public', 'urn:plain', ['X509Data'], ['SubjectConfirmation']],
  [T13, 'saml11', 'public', 'urn:plain', [], ['SubjectConfirmation']],
  [T13, 'saml20', 'bearer', 'urn:sealed', [], ['EncryptedAssertion']],
  [T05, 'saml11', 'bearer', 'urn:sealed', [], ['EncryptedData']],
])('%s: %s with the key type %s for %s', async (trust, format, keyType, audience, inRequest, inReply) => {
  const request = order(trust, format, keyType, audience)
  expectValid(request, inRequest)
  expectValid(await ask(request), inReply)
})

test.each(['saml20', 'saml11'])("a port's own word in %s, in OnBehalfOf", (format) => {
  const now = Date.now()
  const { element } = writeAssertion({
    format,
    issuer: 'urn:app',
    principal: { identity: { kind: 'federated', subject: 'ann', issuer: 'urn:home', claims: {} }, roles: [] },
    claims: [],
    audience: 'urn:plain',
    method: 'sender-vouches',
    now,
    notAfter: now + 1000,
  })
  expectValid(order(T13, format, 'bearer', 'urn:plain', element), ['Assertion'])
})

test.each([T13, T05])('the answer to Validate in %s', async (trust) => {
  const request = `<RequestSecurityToken xmlns="${trust}"><RequestType>${trust}/Validate</RequestType><ValidateTarget><a/></ValidateTarget></RequestSecurityToken>`
  const { body } = await sts.call('sts', unsigned({ body: request, tokens: usernameToken() }), {
    headers: { soapaction: `${trust}/RST/Validate` },
  })
  expectValid(body, ['Status'])
})

test("a browser's sign-in response", async () => {
  const person = browser()
  const { url, body } = await person.send(`${sts.url('sts')}/wsfed?wa=wsignin1.0&wtrealm=urn:plain`)
  const page = await person.send(url, { form: { ...fieldsIn(body), username: 'joe', password: 'secret' } })
  expectValid(fieldsIn(page.body).wresult, ['Assertion'])
})

test('the metadata', async () => {
  const answer = await fetch(`${sts.url('sts')}/FederationMetadata/2007-06/FederationMetadata.xml`)
  expectValid(await answer.text(), ['EntityDescriptor', 'TokenTypesOffered', 'PassiveRequestorEndpoint'])
})
