// Across sites, a browser holds back cookies that it would send between two ports of one host.
import { afterEach, expect, test } from 'vitest'
import { cleanUp, stubServer } from '../../support/gateway.js'
import { testKeys } from '../../support/keys.js'
import { heading, press, signIn, useChromium } from './chromium.js'
import { ISSUER, place, startShop, startTokenService } from './parties.js'

const newPage = useChromium()
afterEach(cleanUp)

async function signedIn() {
  const [home, away] = [await place('127.0.0.1'), await place('localhost')]
  const signInUrl = `${home.publicUrl}/sts/wsfed`
  await startTokenService(home, { replyUrls: [`${away.publicUrl}/shop/.wsfed`] })
  const issuer = {
    name: ISSUER,
    cert: testKeys().service.certFile,
    signInUrl,
    roles: { customer: ['buyer'] },
  }
  const shop = await startShop(away, { issuers: [issuer], allow: ['role:customer'] })
  const page = await newPage()
  await page.goto(shop.home)
  expect(new URL(page.url()).origin).toBe(home.publicUrl)
  await signIn(page, 'joe', 'secret')
  await heading(page, 'Hello, joe')
  return { page, shop, signInUrl }
}

test('one gateway signs a person in and out at another', async () => {
  const { page, shop } = await signedIn()
  expect(page.url()).toBe(shop.home)
  expect(shop.callers()).toMatchObject([
    { sub: 'joe', kind: 'federated', issuer: ISSUER, roles: ['customer'] },
  ])
  expect(await page.evaluate(() => document.cookie)).toBe('')

  await press(page, 'Sign out')
  await heading(page, /signed out/i)
  await page.goto(shop.home)
  await page.getByLabel('Password').waitFor()
})

test("signing out at the identity provider ends the other site's session", async () => {
  const { page, shop, signInUrl } = await signedIn()
  await page.goto(`${signInUrl}?wa=wsignout1.0`)
  await heading(page, /signed out/i)
  await page.goto(shop.home)
  await page.getByLabel('Password').waitFor()
  expect(shop.callers()).toHaveLength(1)
})

test("a form on another origin cannot post in the person's name", async () => {
  const { page, shop } = await signedIn()
  const other = await stubServer(() => ({
    headers: { 'content-type': 'text/html' },
    body: `<form method="post" action="${shop.home}buy"><button>Go</button></form>`,
  }))
  // Another port of the same host is the same site, so the browser does send the session's cookie.
  await page.goto(other.url.replace('127.0.0.1', 'localhost'))
  const answer = page.waitForResponse(`${shop.home}buy`)
  await press(page, 'Go')
  expect((await answer).status()).toBe(403)
  expect(shop.callers()).toHaveLength(1)
})
