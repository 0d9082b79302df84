// A policy's alternatives are real: any one will do, each as a whole, and the reply is under the same one.
import { afterEach, expect, test } from 'vitest'
import { cleanUp, envelope, payload } from '../support/gateway.js'
import {
  asymmetric,
  DIGEST_USER,
  ENCRYPTED,
  INITIATOR,
  NOTE,
  oneOf,
  parts,
  RECIPIENT,
  SIGNED,
  sp,
  suite,
  symmetric,
  TIMESTAMP,
  X509,
} from './policy.js'
import { expectAccepted, expectRequestRefused, link } from './rig.js'

afterEach(cleanUp)

const USER = sp.SignedSupportingTokens(DIGEST_USER)
const withSuite = (name) => sp.AsymmetricBinding(INITIATOR, RECIPIENT, suite(name), TIMESTAMP)

const ALTERNATIVES = {
  signed: asymmetric(TIMESTAMP) + SIGNED,
  encrypted: withSuite('Basic128') + SIGNED + ENCRYPTED,
  symmetric: symmetric(X509, TIMESTAMP) + SIGNED + ENCRYPTED + USER,
}
const ANY = { policy: oneOf(...Object.values(ALTERNATIVES)) }

const algorithmsIn = (text) => [...new Set(text.match(/(rsa|hmac)-sha\d+|aes\d+-\w+/g))].sort()

test.each([
  ['signed', ['rsa-sha256'], /^CN=client/],
  ['encrypted', ['aes128-cbc', 'rsa-sha1'], /^CN=client/],
  ['symmetric', ['aes256-cbc', 'hmac-sha256'], /^joe$/],
])('the %s alternative is accepted, and answered in kind', async (name, algorithms, subject) => {
  const ends = await link({ service: ANY, client: { policy: ALTERNATIVES[name] } })
  expect((await expectAccepted(ends)).served.subject).toMatch(subject)
  const fault = await ends.call(envelope(payload('reject')))
  expect(fault.record.outcome).toBe('fault')
  expect(ends.wire.calls.map(({ answer }) => algorithmsIn(answer.body))).toEqual([algorithms, algorithms])
})

test("one alternative's suite with another's parts satisfies neither", async () => {
  await expectRequestRefused(
    await link({ service: ANY, client: { policy: withSuite('Basic128') + SIGNED } }),
    {
      code: 'ALGORITHM',
      fault: 'UnsupportedAlgorithm',
      unmet: ['AlgorithmSuite'],
      reason: /uses rsa-sha1|uses sha1/,
    },
  )
})

test('a refusal names the nearest miss', async () => {
  const client = { policy: ALTERNATIVES.symmetric.replace(USER, '') }
  await expectRequestRefused(await link({ service: ANY, client }), {
    unmet: ['SignedSupportingTokens'],
    reason: /no UsernameToken/,
    fault: 'FailedCheck',
  })
})

test.each(['Basic128', 'Basic256Sha256'])('a choice inside an assertion is one too: %s', async (name) => {
  const choice = sp.AlgorithmSuite(oneOf(sp.Basic128(), sp.Basic256Sha256()))
  const service = { policy: sp.AsymmetricBinding(INITIATOR, RECIPIENT, choice, TIMESTAMP) + SIGNED }
  await expectAccepted(await link({ service, client: { policy: withSuite(name) + SIGNED } }))
})

test('an optional assertion is answered when it is used, and only then', async () => {
  const optional = ENCRYPTED.replace('>', ' wsp:Optional="true">')
  for (const used of [ENCRYPTED, '']) {
    const ends = await link({
      service: { policy: ALTERNATIVES.signed + optional },
      client: { policy: ALTERNATIVES.signed + used },
    })
    await expectAccepted(ends)
    expect(ends.wire.calls[0].answer.body.includes('classified')).toBe(used === '')
  }
})

test('of two that are satisfied, the one that proves a user counts', async () => {
  const service = { policy: oneOf(ALTERNATIVES.signed, ALTERNATIVES.signed + USER) }
  const { served } = await expectAccepted(
    await link({ service, client: { policy: ALTERNATIVES.signed + USER } }),
  )
  expect(served.subject).toBe('joe')
})

test('a request that was encrypted under one alternative is not answered in the clear under an earlier one', async () => {
  const both = ALTERNATIVES.signed + ENCRYPTED
  const ends = await link({ service: { policy: oneOf(ALTERNATIVES.signed, both) }, client: { policy: both } })
  await expectAccepted(ends)
  expect(ends.wire.calls[0].answer.body).not.toContain('classified')
})

test.each([
  ['an encrypted signature', asymmetric(TIMESTAMP, sp.EncryptSignature()) + SIGNED],
  ['a signed header', ALTERNATIVES.signed + parts('SignedParts', NOTE)],
])('of two that are satisfied, the later one counts if it has %s', async (_, more) => {
  await expectAccepted(
    await link({ service: { policy: oneOf(ALTERNATIVES.signed, more) }, client: { policy: more } }),
  )
})

test('a client port uses the first alternative that it has the means for', async () => {
  const policy = oneOf(ALTERNATIVES.symmetric, ALTERNATIVES.signed)
  const subjectWith = async (settings) =>
    (await expectAccepted(await link({ service: ANY, client: { policy, ...settings } }))).served.subject
  expect(await subjectWith({})).toBe('joe')
  expect(await subjectWith({ username: undefined, password: undefined })).toMatch(/^CN=client/)
})

test.each(['rsa-sha1', 'rsa-sha256'])(
  'a plain Sha256 suite takes %s, and answers with it',
  async (signatureAlgorithm) => {
    const policy = ALTERNATIVES.signed
    const ends = await link({ service: { policy }, client: { policy, signatureAlgorithm } })
    await expectAccepted(ends)
    expect(algorithmsIn(ends.wire.calls[0].answer.body)).toEqual([signatureAlgorithm])
  },
)
