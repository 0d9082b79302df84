import { createLocalJWKSet, jwtVerify } from 'jose'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { cleanUp, envelope, payload, servicePort } from '../support/gateway.js'
import { accepted, protector, refused } from './support.js'

const CLIENT = 'CN=client,O=soapgate tests'
const forbidden = { code: 'FORBIDDEN', reason: /matches no allow rule/, fault: 'FailedAuthentication' }

let sign
let logIn
beforeAll(async () => {
  sign = await protector({ policies: ['DSig'] })
  logIn = await protector({ policies: ['UsernameToken'] })
})
afterAll(cleanUp)

test.each([
  ['subject:cn=Client, o=soapgate tests', 'subject:CN=client'],
  [CLIENT, `user:${CLIENT}`],
  ['role:partner', 'role:buyer'],
])('lets a certificate in by "%s", and not by "%s"', async (right, wrong) => {
  const operations = { echo: { allow: [wrong, right] }, other: { allow: [wrong] } }
  const gateway = await servicePort(
    { policies: ['DSig'], operations },
    { config: { roles: { partner: [CLIENT] } } },
  )
  await accepted(gateway, await sign())
  const { record } = await refused(gateway, await sign(envelope(payload('hi', 'other'))), forbidden)
  expect(record.subject).toBe(CLIENT)
})

test.each([
  [['user:joe'], ['role:buyer'], true],
  [['joe'], ['role:seller'], false],
  [['user:ann'], ['role:buyer'], false],
  [[], ['role:buyer'], false],
])("with the port's %j and the operation's %j, lets joe in: %s", async (allow, own, allowed) => {
  const gateway = await servicePort({
    policies: ['UsernameToken'],
    allow,
    operations: { echo: { allow: own } },
  })
  if (allowed) await accepted(gateway, await logIn())
  else await refused(gateway, await logIn(), forbidden)
})

test('refuses an anonymous caller wherever there is a rule', async () => {
  await refused(await servicePort({ allow: ['role:buyer'] }), envelope(), forbidden)
})

test('tells the backend who called, in a token that /jwks.json verifies', async () => {
  const config = { publicUrl: 'https://ws.example.com', roles: { staff: ['user:joe'] } }
  const gateway = await servicePort({ policies: ['UsernameToken'] }, { config })
  const { forwarded } = await accepted(gateway, await logIn(), { 'soapgate-identity': 'forged' })
  const jwks = await (await fetch(`${gateway.urls.admin}/jwks.json`)).json()
  expect(jwks.keys.map(({ d }) => d)).toEqual([undefined])
  const { payload: claims } = await jwtVerify(
    forwarded.headers['soapgate-identity'],
    createLocalJWKSet(jwks),
    {
      algorithms: ['ES256'],
      audience: 'service',
      issuer: 'https://ws.example.com',
    },
  )
  expect(claims).toMatchObject({ sub: 'joe', roles: ['buyer', 'staff'], exp: claims.iat + 120 })
  expect(forwarded.body).not.toMatch(/Security|Password/)
})
