import { createClientAsync, WSSecurity, WSSecurityCert } from 'soap'
import { afterAll, expect, test } from 'vitest'
import { cleanUp, servicePort } from '../support/gateway.js'
import { testKeys } from '../support/keys.js'

const keys = testKeys()
// The gateway is on loopback, whatever proxy the environment names.
const DIRECT = { proxy: false }

afterAll(cleanUp)

async function echo(gateway, security, text = 'Grüße & <more>') {
  const client = await createClientAsync(`${gateway.url('service')}?wsdl`, { wsdl_options: DIRECT })
  if (security) client.setSecurity(security)
  const [result] = await client.echoAsync({ text }, DIRECT)
  return result
}

async function expectRefused(gateway, security, fault, code, reason) {
  await expect(echo(gateway, security)).rejects.toThrow(fault)
  expect((await gateway.records()).at(-1)).toMatchObject({ code, reason: expect.stringMatching(reason) })
  expect(gateway.backend.calls).toEqual([])
}

const signing = ({ keyPem, certPem }, options) => new WSSecurityCert(keyPem, certPem, '', options)

test.each([
  ['its default options', undefined],
  ['wsu:Id and a prefix', { signerOptions: { idMode: 'wssecurity', prefix: 'ds' } }],
])('node-soap calls a DSig port from ?wsdl, with %s', async (_, options) => {
  const gateway = await servicePort({ policies: ['DSig'] })
  expect(await echo(gateway, signing(keys.client, options))).toEqual({ text: 'Grüße & <more>' })
  expect(await gateway.records()).toMatchObject([
    { verdict: 'accepted', subject: 'CN=client,O=soapgate tests' },
  ])
})

test('it is refused unsigned, with no Timestamp, or as a stranger', async () => {
  const gateway = await servicePort({ policies: ['DSig'] })
  await expectRefused(gateway, undefined, /InvalidSecurity/, 'POLICY_UNMET', /no valid signature/)
  const timeless = signing(keys.client, { hasTimeStamp: false })
  await expectRefused(gateway, timeless, /InvalidSecurity/, 'POLICY_UNMET', /no Timestamp/)
  await expectRefused(gateway, signing(keys.stranger), /FailedAuthentication/, 'CERTIFICATE', /CN=stranger/)
})

test("it reads the backend's signed fault", async () => {
  const gateway = await servicePort({ policies: ['DSig'] })
  await expect(echo(gateway, signing(keys.client), 'reject')).rejects.toThrow(/rejected/)
  expect(await gateway.records()).toMatchObject([{ verdict: 'accepted', outcome: 'fault' }])
})

test('it calls a UsernameToken port with a digest', async () => {
  const gateway = await servicePort({ policies: ['UsernameToken'] })
  const user = (password) => new WSSecurity('joe', password, { passwordType: 'PasswordDigest' })
  await expectRefused(gateway, user('guess'), /FailedAuthentication/, 'PASSWORD', /is wrong/)
  expect(await echo(gateway, user('secret'), 'hello')).toEqual({ text: 'hello' })
})
