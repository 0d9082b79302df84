// Whose key or word a token rests on, when someone else has added to the message.
import { afterAll, describe, expect, test } from 'vitest'
import { createAuthority } from '../../src/pki/index.ts'
import { policy, supporting, token, transport, x509 } from '../interop/stacks/policies.js'
import { accepts, refuses } from '../security/verdicts.js'
import { cleanUp, servicePort } from '../support/gateway.js'
import { testKeys } from '../support/keys.js'
import { addToSecurity, cut, DS, sign, signed, swap } from '../support/signer.js'
import { AUDIENCE, assertion, trusting } from './tokens.js'
import { issuedToken, T13, tokenService } from './world.js'

afterAll(cleanUp)

const keys = testKeys()
const UNKNOWN = { fault: 'FailedAuthentication' }
const overTls = (...assertions) =>
  servicePort(
    { policies: 'p.xml', assumeTls: true, ...trusting() },
    { files: { 'p.xml': policy(transport({ suite: 'Basic256Sha256' }), ...assertions) } },
  )

describe('an assertion that only names the certificate of its holder', () => {
  const naming = (key, reference) => {
    const name = cut(signed({ key, reference }), 'wsse:SecurityTokenReference').replace(
      '>',
      ` xmlns:ds="${DS}" xmlns:wsse="http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-secext-1.0.xsd">`,
    )
    return assertion({
      id: '_a',
      method: 'holder-of-key',
      keyInfo: `<KeyInfo xmlns="${DS}">${name}</KeyInfo>`,
    })
  }
  const presented = (text, key) =>
    swap(
      addToSecurity(signed({ key, parts: ['Timestamp'] }), text),
      /<wsse:Reference URI="#certificate"[^>]*>/,
      '<wsse:KeyIdentifier ValueType="http://docs.oasis-open.org/wss/oasis-wss-saml-token-profile-1.1#SAMLID">_a</wsse:KeyIdentifier>',
    )

  test('is no use with a look-alike certificate', async () => {
    const gateway = await overTls(supporting('Endorsing', issuedToken('PublicKey')))
    const { subject, issuer, serial } = keys.client.certificate
    const twin = createAuthority(issuer).issue(subject, { serial })
    const text = naming(keys.client, 'issuerSerial')
    await accepts(gateway, presented(text, keys.client))
    await refuses(gateway, presented(text, twin), 'TOKEN_PROOF', /names no key/, UNKNOWN)
    // A thumbprint fits only one certificate, so no CA is needed.
    await accepts(gateway, presented(naming(twin, 'thumbprint'), twin))
  })
})

describe("under TLS, a sender's signature of only the Timestamp", () => {
  const SAML = supporting('Signed', token('SamlToken', 'AlwaysToRecipient', 'WssSamlV20Token11'))
  const vouching = (parts) => signed({ tokens: assertion({ signer: null, method: 'sender-vouches' }), parts })

  test('could be from any message, and vouches for nobody', async () => {
    const gateway = await overTls(SAML)
    await refuses(gateway, vouching(['Timestamp']), 'TOKEN_PROOF', /signed together with the Body/, UNKNOWN)
    await accepts(gateway, vouching(['Timestamp', 'Body', 'Assertion']))
  })

  test('will do where the policy asks for just that', async () => {
    const gateway = await overTls(SAML, supporting('Endorsing', x509('AlwaysToRecipient')))
    await accepts(gateway, vouching(['Timestamp']))
  })
})

test("a signature that someone adds to a request does not get them the token's key", async () => {
  const sts = await tokenService({ port: { policies: 'DSig' } })
  const ask = async (keyType) => {
    const body = `<t:RequestSecurityToken xmlns:t="${T13}"><t:RequestType>${T13}/Issue</t:RequestType><AppliesTo>${AUDIENCE}</AppliesTo><t:KeyType>${T13}/${keyType}</t:KeyType></t:RequestSecurityToken>`
    const both = sign(signed({ body }), { key: keys.tls, reference: 'x509Data', parts: ['Timestamp'] })
    const own = cut(both, 'ds:Signature')
    const answer = await sts.call(
      'sts',
      swap(swap(both, own, ''), '</wsse:Security>', `${own}</wsse:Security>`),
    )
    expect(answer.record).toMatchObject({ verdict: 'accepted', subject: keys.client.certificate.subject })
    return answer.body
  }
  expect(cut(await ask('PublicKey'), 'saml2:SubjectConfirmation')).toContain(keys.client.certificate.base64)
  expect(cut(await ask('SymmetricKey'), 'wst:RequestedProofToken')).toContain(
    keys.client.certificate.thumbprint.toString('base64'),
  )
})
