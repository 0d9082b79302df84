import { promisify } from 'node:util'
import { afterAll, describe, expect, test } from 'vitest'
import xmlEncryption from 'xml-encryption'
import { accepts, refuses } from '../security/verdicts.js'
import { cleanUp, envelope, payload, servicePort } from '../support/gateway.js'
import { testKeys } from '../support/keys.js'
import { contentOf, cut, DS, signed, swap, WSSE, XENC, XENC11 } from '../support/signer.js'
import { overheard } from './overheard.js'

const keys = testKeys()
const TEXT = 'Grüße 🚗'
const policies = ['DSig', 'Encrypt']

afterAll(cleanUp)

/** xml-encryption does not look in the Security header, so the key is first moved into the EncryptedData. */
function decrypt(xml, { keyPem }) {
  const data = cut(xml, 'xenc:EncryptedData').replace(/<ds:KeyInfo.*<\/ds:KeyInfo>/s, '')
  const inline = swap(
    data,
    '<xenc:CipherData',
    `<ds:KeyInfo>${cut(xml, 'xenc:EncryptedKey')}</ds:KeyInfo><xenc:CipherData`,
  )
  return promisify(xmlEncryption.decrypt)(
    `<root xmlns:xenc="${XENC}" xmlns:ds="${DS}" xmlns:wsse="${WSSE}">${inline}</root>`,
    { key: keyPem, disallowDecryptionWithInsecureAlgorithm: false, warnInsecureAlgorithm: false },
  )
}

function encrypt(xml, options) {
  return promisify(xmlEncryption.encrypt)(xml, {
    rsa_pub: keys.service.certPem,
    pem: keys.service.certPem,
    keyEncryptionAlgorithm: `${XENC}rsa-oaep-mgf1p`,
    disallowEncryptionWithInsecureAlgorithm: false,
    warnInsecureAlgorithm: false,
    ...options,
  })
}

describe.each([
  ['Basic256Sha256', `${XENC}aes256-cbc`, 'sha256'],
  ['Basic128', `${XENC}aes128-cbc`, 'sha1'],
  ['TripleDes', `${XENC}tripledes-cbc`, 'sha1'],
  ['Basic256GCM', `${XENC11}aes256-gcm`, 'sha1'],
  ['Basic128GCM', `${XENC11}aes128-gcm`, 'sha1'],
])('under %s', (algorithmSuite, encryptionAlgorithm, digest) => {
  const settings = { policies, algorithmSuite, allowLegacy: true }

  test("xml-encryption decrypts the gateway's request and reply", async () => {
    const { request, reply } = await overheard(settings, envelope(payload(TEXT)))
    for (const xml of [request, reply]) {
      expect(xml).toContain(encryptionAlgorithm)
      expect(xml).not.toContain('classified')
    }
    expect(await decrypt(request, keys.service)).toMatch(new RegExp(`^<e:echo .*>${TEXT}<.*</e:echo>$`))
    expect(await decrypt(reply, keys.client)).toMatch(
      new RegExp(`^<e:echoResponse .*>${TEXT}<.*</e:echoResponse>$`),
    )
    await expect(decrypt(request, keys.client)).rejects.toThrow()
  })

  test("the gateway decrypts xml-encryption's", async () => {
    const gateway = await servicePort(settings)
    const message = async (options) => {
      const xml = signed({ body: payload(TEXT), digest })
      const content = contentOf(xml, 's:Body')
      return swap(xml, content, (await encrypt(content, { encryptionAlgorithm, ...options })).trim())
    }
    for (const options of [
      {},
      { keyEncryptionDigest: 'sha256' },
      {
        keyEncryptionAlgorithm: `${XENC11}rsa-oaep`,
        keyEncryptionDigest: 'sha512',
        keyEncryptionMgf: 'sha256',
      },
    ]) {
      expect((await accepts(gateway, await message(options))).forwarded.body).toContain(payload(TEXT))
    }
    await refuses(gateway, await message({ rsa_pub: keys.client.certPem }), 'DECRYPTION', /does not unwrap/)
  })
})
