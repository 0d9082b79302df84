// Signed content that is intact, but not where or what it was signed as.
import { afterAll, beforeAll, expect, test } from 'vitest'
import { accepted, policy, refused } from '../gateway/support.js'
import { cleanUp, clientPort, envelope, payload, servicePort, stubServer } from '../support/gateway.js'
import { testKeys } from '../support/keys.js'
import { addHeader, addToSecurity, cut, signed, swap } from '../support/signer.js'

const files = {
  'p.xml': policy('<sp:SignedParts><sp:Header Name="Account" Namespace="urn:a"/></sp:SignedParts>'),
}
const settings = { policies: ['DSig', 'p.xml'], wsdl: undefined }

let gateway
let withHeader
beforeAll(async () => {
  gateway = await servicePort(settings, { files })
  const sink = await stubServer(() => ({ status: 202 }))
  const client = await clientPort(sink.url, settings, { files })
  await client.call('client', envelope(payload(), { headers: '<a:Account xmlns:a="urn:a">1</a:Account>' }))
  withHeader = sink.calls[0].body
})
afterAll(cleanUp)

test('a signed header cannot be taken from the backend by hiding it', async () => {
  const header = cut(withHeader, 'a:Account')
  const without = swap(withHeader, header, '')
  for (const message of [
    addHeader(without, `<w:Wrapper xmlns:w="urn:w">${header}</w:Wrapper>`),
    addToSecurity(without, header),
    swap(without, '</ds:KeyInfo>', `${header}</ds:KeyInfo>`),
  ])
    await refused(gateway, message, {
      code: 'POLICY_UNMET',
      reason: /not a header block|only a part of a header/,
      fault: 'InvalidSecurity',
    })
  expect((await accepted(gateway, withHeader)).forwarded.body).toContain('Account')
})

test("a port's signed reply is not taken as its own call, unless its certificate itself is trusted", async () => {
  const { body } = await accepted(gateway, signed())
  await refused(gateway, body, { code: 'REPLAY', reason: /own key/, fault: 'InvalidSecurity' })
  const trusting = await servicePort({ ...settings, trust: testKeys().service.certFile }, { files })
  await accepted(trusting, signed({ key: testKeys().service }))
})
