// Which key does which job, and that no key can do another's.
import { afterEach, describe, expect, test } from 'vitest'
import { ENCRYPTED_KEY_SHA1 } from '../../src/policies/security/names.ts'
import { cleanUp, clientPort, keyEntry, stubServer } from '../support/gateway.js'
import { testKeys } from '../support/keys.js'
import {
  asymmetric,
  ENCRYPTED,
  include,
  oneOf,
  policyFile,
  SIGNED,
  SUITE,
  sp,
  symmetric,
  TIMESTAMP,
  X509,
} from './policy.js'
import { expectAccepted, expectReplyRefused, expectRequestRefused, link, MESSAGE } from './rig.js'

afterEach(cleanUp)

const keys = testKeys()

describe('separate certificates for signing and for encryption', () => {
  const policy =
    sp.AsymmetricBinding(
      sp.InitiatorSignatureToken(X509),
      sp.InitiatorEncryptionToken(X509),
      sp.RecipientSignatureToken(X509),
      sp.RecipientEncryptionToken(X509),
      SUITE,
    ) +
    SIGNED +
    ENCRYPTED
  // Each end's two certificates have one subject, as a CA issues such pairs.
  const [clientSigns, serviceSigns] = ['client', 'service'].map((name) =>
    keys.issue(name, { keyUsage: ['digitalSignature'] }),
  )
  const [clientDecrypts, serviceDecrypts] = ['client', 'service'].map((name) =>
    keys.issue(name, { keyUsage: ['keyEncipherment'] }),
  )
  const pairs = { clientSigns, serviceSigns, clientDecrypts, serviceDecrypts }
  const config = {
    keys: Object.fromEntries(Object.entries(pairs).map(([name, pair]) => [name, keyEntry(pair)])),
  }

  const ends = ({ service, client } = {}) =>
    link({
      config,
      service: {
        policy,
        key: 'serviceSigns',
        encryptionKey: 'serviceDecrypts',
        trust: [keys.ca.certFile, clientDecrypts.certFile],
        ...service,
      },
      client: {
        policy,
        key: 'clientSigns',
        encryptionKey: 'clientDecrypts',
        peer: serviceSigns.certFile,
        peerEncryption: serviceDecrypts.certFile,
        ...client,
      },
    })

  test('each of the four does its own job', async () => {
    const { served, record } = await expectAccepted(await ends())
    const used = (of, token) =>
      of.assertions.find(({ name, result }) => name === token && result === 'met').evidence.fingerprint
    expect(used(served, 'InitiatorSignatureToken')).toBe(clientSigns.certificate.fingerprint)
    expect(used(served, 'RecipientEncryptionToken')).toBe(serviceDecrypts.certificate.fingerprint)
    expect(used(record, 'RecipientSignatureToken')).toBe(serviceSigns.certificate.fingerprint)
    expect(used(record, 'InitiatorEncryptionToken')).toBe(clientDecrypts.certificate.fingerprint)
  })

  test('a caller that no reply could be encrypted to is refused before the backend works', async () => {
    await expectRequestRefused(
      await ends({ service: { trust: [keys.ca.certFile, keys.encryptOnly.certFile] } }),
      {
        code: 'CERTIFICATE',
        fault: 'FailedAuthentication',
        unmet: [],
        reason: /no encryption certificate of that subject/,
      },
    )
  })

  test('a request that is encrypted to the signing certificate is refused', async () => {
    const client = { peer: keys.service.certFile, peerEncryption: undefined }
    const { call, backend } = await ends({ service: { key: 'service' }, client })
    const { served, fault } = await call()
    expect(served).toMatchObject({
      verdict: 'refused',
      code: 'KEY_UNKNOWN',
      reason: expect.stringMatching(/whose key this port lacks/),
    })
    expect(fault.subcode.local).toBe('SecurityTokenUnavailable')
    expect(backend.calls).toEqual([])
  })

  test.each([
    [{ service: { key: 'serviceDecrypts' } }, /forbids signing/],
    [{ service: { encryptionKey: undefined } }, /forbids encryption[\s\S]*encryptionKey/],
    [{ client: { peerEncryption: undefined } }, /forbids encryption[\s\S]*peerEncryption/],
  ])('a port with a certificate for the wrong job does not load: %j', async (settings, problem) => {
    await expect(ends(settings)).rejects.toThrow(problem)
  })
})

describe('key confusion', () => {
  test("an HMAC under an encrypted key does not stand in for the initiator's signature", async () => {
    const service = { policy: asymmetric() }
    await expectAccepted(await link({ service, client: service }))
    await expectRequestRefused(await link({ service, client: { policy: symmetric() } }), {
      unmet: ['InitiatorToken'],
      reason: /it uses an encrypted key, which is not the policy's token/,
      fault: 'FailedCheck',
    })
  })

  test('nor does one under a derived key, beside a trusted certificate that is only attached', async () => {
    const derived = sp.X509Token(sp.RequireDerivedKeys())
    const service = {
      policy: sp.AsymmetricBinding(sp.InitiatorToken(derived), sp.RecipientToken(derived), SUITE),
    }
    await expectAccepted(await link({ service, client: service }))
    const client = { policy: symmetric(derived) + sp.SupportingTokens(X509) }
    await expectRequestRefused(await link({ service, client }), {
      unmet: ['InitiatorToken'],
      reason: /it uses an encrypted key/,
      fault: 'FailedCheck',
    })
  })

  test('nor does a bare RSA key that the port takes for another purpose', async () => {
    const endorsed = sp.EndorsingSupportingTokens(sp.KeyValueToken())
    const service = { policy: asymmetric() + endorsed }
    await expectAccepted(await link({ service, client: service }))
    await expectRequestRefused(await link({ service, client: { policy: symmetric() + endorsed } }), {
      unmet: ['InitiatorToken', 'EndorsingSupportingTokens'],
      reason: /not the policy's token/,
      fault: 'FailedCheck',
    })
  })

  test('an RSA signature does not stand in for the protection token', async () => {
    await expectRequestRefused(
      await link({ service: { policy: symmetric() }, client: { policy: asymmetric() } }),
      {
        unmet: ['ProtectionToken'],
        reason: /it uses a certificate, which is not the policy's token/,
      },
    )
  })

  test('a symmetric alternative gives its caller no identity', async () => {
    const service = { policy: oneOf(asymmetric(), symmetric() + sp.SupportingTokens(X509)) }
    const client = { policy: symmetric() + sp.SupportingTokens(X509) }
    expect((await expectAccepted(await link({ service, client }))).served.subject).toBeNull()
  })

  const policy = symmetric(sp.X509Token(include('Never')), TIMESTAMP) + SIGNED

  test('a symmetric reply under a fresh key is refused', async () => {
    const ends = await link({ service: { policy }, client: { policy } })
    await expectAccepted(ends)
    expect(ends.wire.calls[0].answer.body).toContain(ENCRYPTED_KEY_SHA1)

    // Anyone who has the client's certificate can make such a message, and a client port makes one for us.
    const sink = await stubServer(() => ({ status: 202 }))
    const settings = { policies: ['policy.xml'], peer: keys.client.certFile, wsdl: undefined }
    const maker = await clientPort(sink.url, settings, { files: { 'policy.xml': policyFile(policy) } })
    await maker.call('client', MESSAGE.replaceAll('e:echo', 'e:echoResponse'))
    ends.wire.reply = () => sink.calls[0].body
    await expectReplyRefused(ends, {
      unmet: ['ProtectionToken'],
      reason: /not signed with the request's key/,
      fault: 'FailedCheck',
    })
  })

  test('a symmetric reply to another request is refused', async () => {
    const ends = await link({ service: { policy }, client: { policy } })
    await expectAccepted(ends)
    ends.wire.reply = () => ends.wire.calls[0].answer.body
    await expectReplyRefused(ends, {
      code: 'KEY_UNKNOWN',
      fault: 'SecurityTokenUnavailable',
      unmet: ['ProtectionToken'],
      reason: /not the one of this exchange/,
    })
  })

  test('a reply that confirms the signature of another request is refused', async () => {
    const confirmed = { policy: asymmetric(TIMESTAMP) + SIGNED + sp.Wss11(sp.RequireSignatureConfirmation()) }
    const ends = await link({ service: confirmed, client: confirmed })
    await expectAccepted(ends)
    ends.wire.reply = () => ends.wire.calls[0].answer.body
    await expectReplyRefused(ends, {
      unmet: ['RequireSignatureConfirmation'],
      reason: /confirms other signatures/,
    })
  })
})
