import { createPublicKey } from 'node:crypto'
import { afterEach, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { cleanUp } from '../../support/gateway.js'
import { testKeys } from '../../support/keys.js'
import { installWsfedPeers, startIdentityProvider, startRelyingParty } from '../peers/wsfed.js'
import { heading, press, signIn, useChromium } from './chromium.js'
import { ISSUER, place, REALM, startShop, startTokenService } from './parties.js'

const newPage = useChromium()
beforeAll(installWsfedPeers)
afterEach(cleanUp)

describe('wsfed signs a person in at our web port', () => {
  const ann = { id: 'ann', displayName: 'Ann <Ångström> & Co', team: 'Purchasing' }

  /** The port knows the peer by its metadata alone. */
  async function visit(options) {
    const { other } = testKeys()
    const peer = await startIdentityProvider({
      user: ann,
      issuer: 'urn:peer',
      cert: other.certPem,
      key: other.keyPem,
      ...options,
    })
    onTestFinished(peer.close)
    const metadata = await fetch(`${peer.url}/wsfed/FederationMetadata/2007-06/FederationMetadata.xml`)
    const issuer = {
      metadata: 'peer.xml',
      roles: { buyer: [{ 'http://schemas.passportjs.com/team': 'Purchasing' }] },
    }
    const port = { issuers: [issuer], allow: ['role:buyer'], key: 'service' }
    const shop = await startShop(await place('localhost'), port, { 'peer.xml': await metadata.text() })
    const page = await newPage()
    const [request] = await Promise.all([
      page.waitForRequest(`${shop.home}.wsfed`),
      page.goto(shop.home, { waitUntil: 'commit' }),
    ])
    return { peer, shop, page, posted: new URLSearchParams(request.postData()) }
  }

  test('and is told of the sign-out', async () => {
    const { peer, shop, page } = await visit()
    await heading(page, 'Hello, ann')
    expect(shop.callers()).toMatchObject([{ sub: 'ann', issuer: 'urn:peer', roles: ['buyer'] }])
    await press(page, 'Sign out')
    await page.getByText('Signed out at the peer').waitFor()
    expect(peer.signOuts).toMatchObject([{ wa: 'wsignout1.0' }])
  })

  test('with an encrypted token', async () => {
    const { certPem } = testKeys().service
    const encryptionPublicKey = createPublicKey(certPem).export({ type: 'spki', format: 'pem' })
    const { page, posted } = await visit({ encryptionCert: certPem, encryptionPublicKey })
    await heading(page, 'Hello, ann')
    expect(posted.get('wresult')).toMatch(/RequestedSecurityToken><xenc:EncryptedData /)
  })

  test.each([
    ['for another audience', () => ({ audience: 'urn:example:other' }), /audience/i],
    ['that has expired', () => ({ lifetime: -3600 }), /expired/i],
    ['signed with another key', () => ({ key: testKeys().client.keyPem }), /sign/i],
    ['signed with SHA-1', () => ({ signatureAlgorithm: 'rsa-sha1', digestAlgorithm: 'sha1' }), /sha-?1/i],
  ])('but not with a token %s', async (_name, options, reason) => {
    const { shop, page } = await visit(options())
    await heading(page, 'The sign-in was refused')
    expect((await shop.records()).at(-1)).toMatchObject({
      verdict: 'refused',
      reason: expect.stringMatching(reason),
    })
    expect(shop.callers()).toEqual([])
  })
})

describe('our token service signs a person in at passport-wsfed-saml2', () => {
  const CLAIMS = 'http://schemas.xmlsoap.org/ws/2005/05/identity/claims'

  async function visit(party, signer = testKeys().service) {
    const where = await place('localhost')
    const identityProviderUrl = `${where.publicUrl}/sts/wsfed`
    const cert = signer.certPem.replace(/-----.*?-----|\s/g, '')
    const peer = await startRelyingParty({ realm: REALM, identityProviderUrl, cert })
    onTestFinished(peer.close)
    await startTokenService(where, { replyUrls: [peer.replyUrl], ...party })
    const page = await newPage()
    await page.goto(`${peer.url}/login`)
    await signIn(page, 'joe', 'secret')
    await page.waitForURL(peer.replyUrl)
    return { peer, page, identityProviderUrl, answer: JSON.parse(await page.locator('body').innerText()) }
  }

  test.each(['saml20', 'saml11'])('with %s, and sends it the sign-out', async (tokenType) => {
    const { peer, page, identityProviderUrl, answer } = await visit({ tokenType })
    expect(answer).toMatchObject({
      profile: {
        issuer: ISSUER,
        [`${CLAIMS}/nameidentifier`]: 'joe',
        'http://schemas.microsoft.com/ws/2008/06/identity/claims/role': 'buyer',
      },
    })
    await page.goto(`${identityProviderUrl}?wa=wsignout1.0`)
    await heading(page, /signed out/i)
    expect(peer.cleanups).toBe(1)
  })

  test('which refuses the token if it trusts another key', async () => {
    const { answer } = await visit({}, testKeys().other)
    expect(answer).toEqual({ error: expect.stringContaining('Signature check') })
  })
})
