// Policy picks the algorithms, not the message.
import { readFileSync } from 'node:fs'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { cleanUp, payload, servicePort } from '../support/gateway.js'
import { cut, DS, EXCLUSIVE, encrypt, signed, swap } from '../support/signer.js'
import { accepts, MASKED, refuses } from './verdicts.js'

const INCLUSIVE = 'http://www.w3.org/TR/2001/REC-xml-c14n-20010315'
const SHA1 = { signature: 'sha1', digest: 'sha1' }
const port = (settings) => servicePort({ policies: ['DSig', 'Encrypt'], ...settings })

let signing
let sealing
beforeAll(async () => {
  signing = await port({ policies: ['DSig'] })
  sealing = await port()
})
afterAll(cleanUp)

describe('DSig refuses', () => {
  test.each([
    ['an RSA-SHA1 signature', { signature: 'sha1' }, /uses rsa-sha1/],
    ['a SHA-1 digest', { digest: 'sha1' }, /uses sha1/],
    ['an RSA-SHA512 signature, which it does not name', { signature: 'sha512' }, /uses rsa-sha512/],
    ['inclusive canonicalisation of SignedInfo', { canonicalization: INCLUSIVE }, /only exclusive/],
    ['inclusive canonicalisation of a part', { transforms: [INCLUSIVE] }, /only exclusive/],
  ])('%s', (_, options, reason) => refuses(signing, signed(options), 'ALGORITHM', reason))

  test.each(['http://www.w3.org/TR/1999/REC-xslt-19991116', 'http://www.w3.org/TR/1999/REC-xpath-19991116'])(
    'the transform %s',
    async (uri) => {
      const transform = `<ds:Transform Algorithm="${uri}"/>`
      const first = swap(signed(), '<ds:Transforms>', `<ds:Transforms>${transform}`)
      const last = swap(signed(), '</ds:Transforms>', `${transform}</ds:Transforms>`)
      for (const message of [first, last]) await refuses(signing, message, 'ALGORITHM', /is not allowed/)
    },
  )

  test('an HMAC that names a certificate as its key', () =>
    refuses(
      signing,
      swap(signed(), '#rsa-sha256', '#hmac-sha256'),
      'SIGNATURE',
      /does not fit the kind of key/,
    ))

  test('but accepts its own, also after the enveloped transform', async () => {
    await accepts(signing, signed())
    await accepts(signing, signed({ transforms: [`${DS}enveloped-signature`, EXCLUSIVE] }))
  })
})

describe('DSig with Encrypt refuses', () => {
  test.each(['aes128-cbc', 'aes192-cbc', 'tripledes-cbc', 'aes128-gcm'])('the cipher %s', (cipher) =>
    refuses(sealing, encrypt(signed(), { cipher }), 'ALGORITHM', new RegExp(`uses ${cipher}`)),
  )

  test('RSA 1.5 key transport', () =>
    refuses(sealing, encrypt(signed(), { transport: 'rsa-1_5' }), 'ALGORITHM', /uses rsa-1_5/))

  test('but accepts its own', () => accepts(sealing, encrypt(signed())))
})

test.each(
  [
    ['Basic128', 'sha1', 'aes128-cbc'],
    ['Basic192Sha256', 'sha256', 'aes192-cbc'],
    ['Basic128GCM', 'sha1', 'aes128-gcm'],
    ['Basic256GCM', 'sha1', 'aes256-gcm'],
    ['Basic256Sha256Rsa15', 'sha256', 'aes256-cbc', 'rsa-1_5'],
    ['TripleDes', 'sha1', 'tripledes-cbc'],
  ].map(([suite, digest, cipher, transport = 'rsa-oaep-mgf1p']) => ({ suite, digest, cipher, transport })),
)(
  'the suite $suite takes its own algorithms, and answers with them',
  async ({ suite, digest, cipher, transport }) => {
    const gateway = await port({ algorithmSuite: suite, allowLegacy: true })
    const { body } = await accepts(gateway, encrypt(signed({ digest }), { cipher, transport }))
    expect(cut(body, 'xenc:EncryptedData')).toContain(`#${cipher}"`)
    expect(cut(body, 'xenc:EncryptedKey')).toContain(`#${transport}"`)
    await refuses(
      gateway,
      encrypt(signed({ digest: 'sha512' }), { cipher, transport }),
      'ALGORITHM',
      /sha512/,
    )
  },
)

test("one operation's weaker suite does not serve for another", async () => {
  const dsig = readFileSync(new URL('../../policies/DSig.xml', import.meta.url), 'utf8')
  const weak = swap(swap(dsig, 'Basic256Sha256', 'Basic128'), / (Name|signatureAlgorithm)="[^"]*"/g, '')
  const operations = { echo: { policies: ['DSig', 'Encrypt'] }, other: { policies: ['weak.xml', 'Encrypt'] } }
  const gateway = await servicePort({ operations }, { files: { 'weak.xml': weak } })
  const cipher = 'aes128-cbc'
  await accepts(gateway, encrypt(signed({ ...SHA1, body: payload('hello', 'other') }), { cipher }))
  await refuses(gateway, encrypt(signed(SHA1)), 'ALGORITHM', /uses rsa-sha1, and the policy demands/, MASKED)
  await refuses(
    gateway,
    encrypt(signed(), { cipher }),
    'ALGORITHM',
    /uses aes128-cbc, and the policy demands/,
    MASKED,
  )
  await accepts(gateway, encrypt(signed()))
})
