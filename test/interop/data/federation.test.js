// Real issuers' tokens and metadata, each at the time when it was made.
import { readFileSync } from 'node:fs'
import { afterAll, expect, test } from 'vitest'
import { loadCertificates } from '../../../src/pki/index.ts'
import { loadMetadata } from '../../../src/policies/federation/metadata.ts'
import { identityIn } from '../../federation/tokens.js'
import { accepts, MASKED, refuses } from '../../security/verdicts.js'
import { cleanUp, servicePort } from '../../support/gateway.js'
import { dataPath } from '../../support/shared-data.js'
import { unsigned } from '../../support/signer.js'

afterAll(cleanUp)

const path = (name) => dataPath('signatures', 'signed', name)

test.each([
  [
    'adfs-rstr-saml11',
    '2014-01-27T08:20Z',
    'http://fs.naturalcauses.com/adfs/services/trust',
    'urn:federation:MicrosoftOnline',
    '43YRzTrh+Ue8eTecnqLAxQ==',
    { 'http://schemas.xmlsoap.org/claims/UPN': 'frizzo@naturalcauses.com' },
  ],
  [
    'kidozen-saml20',
    '2014-08-14T15:40Z',
    'https://identity.kidozen.com/',
    'http://demoscope.com',
    'John Admin',
    { 'http://schemas.kidozen.com/domain': 'kidozen.com' },
  ],
  [
    'okta-saml20-prefixlist',
    '2013-08-03T21:55Z',
    'http://www.okta.com/k7xkhq0jUHUPQAXVMUAN',
    'https://auth0145.auth0.com',
    'admin@kluglabs.com',
    { Role: 'Admin' },
  ],
  ['saml20-utf8', '2013-06-14T16:55Z', 'urn:issuer', 'urn:myapp', 'вКонтакте', {}],
])(
  '%s gives its subject, and not once altered or expired',
  async (file, time, name, audience, sub, claims) => {
    let now = Date.parse(time)
    const issuers = [{ name, cert: path(`${file}.cert.pem`), allowSha1: true, roles: { admin: 'Admin' } }]
    const gateway = await servicePort(
      { policies: 'Federation', assumeTls: true, audience, issuers },
      { now: () => now },
    )
    const [token] = /<(\w+:)?Assertion .*Assertion>/s.exec(readFileSync(path(`${file}.xml`), 'utf8'))
    const { forwarded } = await accepts(gateway, unsigned({ tokens: token }))
    expect(identityIn(forwarded)).toMatchObject({
      sub,
      issuer: name,
      claims,
      roles: claims.Role ? ['admin'] : [],
    })
    await refuses(
      gateway,
      unsigned({ tokens: token.replaceAll(`>${sub}<`, '>boss<') }),
      'TOKEN_SIGNATURE',
      /changed/,
      MASKED,
    )
    now += 2 * 3_600_000
    await refuses(gateway, unsigned({ tokens: token }), 'TOKEN_EXPIRED', /expired/, {
      fault: 'InvalidSecurityToken',
    })
  },
)

test.each([
  [
    'adfs-federation-metadata',
    'http://fs.msidlab7.com/adfs/services/trust',
    'https://fs.msidlab7.com/adfs/ls/',
    1,
  ],
  [
    'azure-ad-federation-metadata',
    'https://sts.windows.net/8bd6e98d-e212-4022-b13f-a244fab4c253/',
    expect.stringMatching(/^https:.*\/8bd6e98d-e212-4022-b13f-a244fab4c253\/wsfed$/),
    2,
  ],
])('%s gives its issuer, its address and only its signing keys', (file, name, signInUrl, count) => {
  const metadata = loadMetadata(path(`${file}.xml`), { file: 'test' })
  expect(metadata).toMatchObject({ name, signInUrl })
  const fingerprints = metadata.certificates.map(({ fingerprint }) => fingerprint)
  expect(fingerprints).toHaveLength(count)
  expect(fingerprints).toContain(loadCertificates(path(`${file}.cert.pem`))[0].fingerprint)
})
