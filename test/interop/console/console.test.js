import { readFileSync, writeFileSync } from 'node:fs'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { get, MARKUP, sample, TOKEN } from '../../console/support.js'
import { clock } from '../../reliability/wire.js'
import { cleanUp, envelope, payload, servicePort } from '../../support/gateway.js'
import { signed, unsigned, usernameToken } from '../../support/signer.js'
import { SOON, world } from '../../transactions/world.js'
import { follow, heading, inspect, press, useChromium } from '../browser/chromium.js'
import { inXml, scene, sendNumbers } from './scene.js'

const newPage = useChromium()
let gateway
beforeAll(async () => {
  gateway = await scene()
})
afterAll(cleanUp)

async function open(path = '/', { at = gateway, ...options } = {}) {
  const page = await newPage(options)
  await page.goto(at.urls.admin + path)
  return page
}

async function goTo(page, name) {
  await page.getByRole('navigation', { name: 'Console' }).getByRole('link', { name }).click()
  await heading(page, name)
}

const row = (page, ...texts) =>
  texts.reduce((rows, hasText) => rows.filter({ hasText }), page.locator('tbody tr'))
const tile = (page, name) =>
  page.locator('.tiles div', { has: page.getByText(name, { exact: true }) }).locator('dd')
const said = (page) => page.locator('main').innerText()
const notify = envelope(payload('hello', 'notify'))
const metric = async (name, at = gateway) => sample((await get(at, '/metrics')).body, `soapgate_${name}`)

test('before any call, each page says what it will show', async () => {
  const page = await open()
  const pages = {
    Traffic: 'No calls yet',
    Conversations: 'No conversations',
    Sequences: 'No sequences',
    Backlog: 'Nothing is waiting',
    'Dead letters': 'No dead letters',
    Transactions: 'Every transaction has ended',
  }
  for (const [name, text] of Object.entries(pages)) {
    await goTo(page, name)
    expect(await said(page)).toContain(text)
    if (/^Tra/.test(name)) await inspect(page, `console-empty-${name.toLowerCase()}`)
  }
})

test('traffic shows up by itself, can be paused, and is filtered', async () => {
  const page = await open()
  for (let at = 0; at < 3; at++) await gateway.call('to-inventory')
  await gateway.call('inventory')
  await gateway.call('legacy')
  await row(page, 'would-refuse', 'legacy').waitFor()
  expect(
    await Promise.all(['Accepted', 'Refused', 'Would refuse'].map((name) => tile(page, name).innerText())),
  ).toEqual(['6', '1', '1'])
  expect(await page.getByRole('img', { name: 'Calls by verdict' }).locator('.bar.bad').count()).toBe(1)
  expect(await page.getByRole('img', { name: 'Latency' }).locator('.line').first().getAttribute('d')).toMatch(
    /^M\d/,
  )
  await inspect(page, 'console-traffic')
  await page.emulateMedia({ colorScheme: 'dark' })
  await inspect(page, 'console-traffic-dark')

  const twin = await open()
  await press(page, 'Pause')
  await gateway.call('inventory')
  await row(twin, 'refused').nth(1).waitFor()
  expect(await tile(page, 'Refused').innerText()).toBe('1')
  await press(page, 'Resume')
  await row(page, 'refused').nth(1).waitFor()

  await page.getByLabel('Port', { exact: true }).selectOption('inventory')
  await page.getByLabel('Verdict', { exact: true }).selectOption('accepted')
  await press(page, 'Apply')
  await page.waitForURL(/verdict=accepted/)
  expect(await row(page).count()).toBe(3)
  await gateway.call('to-inventory')
  await row(page).nth(3).waitFor()
  expect(await row(page, 'CN=client,O=soapgate tests').count()).toBe(4)
})

test("a fault's id leads to the reason and the assertions, by keyboard alone", async () => {
  const { fault, record } = await gateway.call('inventory', signed())
  const page = await open()
  for (let at = 0; at < 3; at++) await page.keyboard.press('Tab')
  await page.keyboard.insertText(fault.reason)
  await page.keyboard.press('Enter')
  await heading(page, 'Record')
  expect(await page.locator('#reason').textContent()).toBe(record.reason)
  expect(await row(page).count()).toBe(record.assertions.length)
  expect(await row(page, 'unmet', 'EncryptedParts').count()).toBe(1)
  await inspect(page, 'console-record')
})

test('ports give their policies in plain words, where those came from, and findings', async () => {
  const page = await open('/ports')
  expect(await row(page, 'legacy').innerText()).toMatch(/monitor.*finding/s)
  await inspect(page, 'console-ports')
  await page.getByRole('link', { name: 'inventory', exact: true }).click()
  await heading(page, 'inventory')
  const echo = page.locator('section', { has: page.getByRole('heading', { name: 'echo' }) })
  expect(await row(echo, 'EncryptedParts').innerText()).toMatch(/the Body.*bundled Encrypt\.xml:\d+/s)
  expect(await row(page, 'EncryptedParts').count()).toBe(1)
  expect(await said(page)).toMatch(/other, notify/)
  await inspect(page, 'console-port')
  await page.goto(`${gateway.urls.admin}/port?name=orders`)
  expect(await said(page)).toContain('The handshake')
  await inspect(page, 'console-port-conversation')
  await page.goto(`${gateway.urls.admin}/port?name=shipping`)
  expect(await said(page)).toContain('anyone can call it')
})

test('a port in monitor mode leads to the calls that it would refuse', async () => {
  await gateway.call('legacy', signed())
  const { status, record } = await gateway.call(
    'legacy',
    signed({ body: '<echo xmlns="urn:soapgate:echo"/>' }),
  )
  expect(status).toBe(200)
  const page = await open('/port?name=legacy')
  expect(await said(page)).toMatch(/in monitor mode, so it passes on calls.*Validates\s+requests/s)
  await inspect(page, 'console-port-monitor')
  await follow(page, 'See what it would refuse')
  await heading(page, 'Traffic')
  expect(await row(page, 'accepted').count()).toBe(0)
  await row(page, 'would-refuse', 'CN=client', 'Missing child').getByRole('link').first().click()
  await heading(page, 'Record')
  expect(await page.locator('.notice').innerText()).toMatch(/Let through in monitor mode.*SCHEMA/)
  expect(await page.locator('#reason').textContent()).toBe(record.reason)
  await inspect(page, 'console-record-monitor')
  const labels = 'port="legacy",operation="echo",verdict="would-refuse",code="SCHEMA",outcome="reply"'
  expect(await metric(`exchanges_total{${labels}}`)).toBe(1)
  expect(await metric('port_info{port="legacy",kind="service",mode="monitor"}')).toBe(1)
})

test('the certificate that expires first is pointed out', async () => {
  const page = await open()
  await follow(page, '1 certificate near or past expiry')
  await heading(page, 'Certificates')
  expect(await row(page).first().innerText()).toMatch(/expires soon.*CN=old.*in 10 days.*signs\s+legacy/s)
  expect(await row(page).count()).toBe(4)
  await inspect(page, 'console-certificates')
})

test('conversations, sequences, the backlog and dead letters are as the traffic left them', async () => {
  await gateway.call('to-orders', notify)
  const id = await sendNumbers(gateway, [1, 4, 6])
  for (const port of ['to-carrier', 'to-carrier', 'to-archive']) await gateway.call(port, notify)
  await expect.poll(() => metric('dead_letters{port="to-archive"}'), SOON).toBe(1)
  await expect.poll(() => metric('sequences{port="orders"}'), SOON).toBe(1)
  expect([
    await metric('backlog_messages{port="to-carrier"}'),
    await metric('conversations{port="to-orders"}'),
  ]).toEqual([2, 1])

  const page = await open('/conversations')
  const context = await row(page, 'issued', 'CN=client').locator('code').innerText()
  expect(await row(page, 'held').locator('code').innerText()).toBe(context)
  await inspect(page, 'console-conversations')
  await goTo(page, 'Sequences')
  expect(await row(page, id).innerText()).toMatch(/open\s+6\s+missing 2–3, 5\s+2\s*$/)
  expect(await row(page, 'to-orders', 'outgoing').count()).toBe(1)
  await inspect(page, 'console-sequences')
  await goTo(page, 'Backlog')
  expect(await row(page, 'to-carrier').innerText()).toMatch(/to the partner\s+2\s+notify/)
  await inspect(page, 'console-backlog')
  await goTo(page, 'Traffic')
  await follow(page, '1 dead letter')
  await heading(page, 'Dead letters')
  expect(await row(page).innerText()).toMatch(/to-archive.*notify.*not delivered/s)
  await inspect(page, 'console-dead-letters')
})

test('a subject and an operation full of markup stay text, when loaded and when updated', async () => {
  const page = await open('/?port=odd')
  const { record } = await gateway.call('odd', unsigned({ tokens: usernameToken({ name: inXml(MARKUP) }) }))
  expect(record).toMatchObject({ verdict: 'accepted', subject: MARKUP, operation: MARKUP })
  const staysText = async (times) => {
    await page
      .getByText(MARKUP, { exact: true })
      .nth(times - 1)
      .waitFor()
    expect(await page.locator('main img, main script').count()).toBe(0)
  }
  await staysText(2)
  await page.reload()
  await staysText(2)
  await row(page).getByRole('link').first().click()
  await heading(page, 'Record')
  await staysText(2)
  await inspect(page, 'console-markup')
  await follow(page, MARKUP)
  await heading(page, 'Traffic')
  expect(await page.getByLabel('Search the list').inputValue()).toBe(MARKUP)
  await staysText(2)
  await follow(page, 'odd')
  expect(await said(page)).toContain(MARKUP)
})

test('a refused reload shows with its reason, and an applied one changes the pages', async () => {
  const text = readFileSync(gateway.file, 'utf8')
  writeFileSync(gateway.file, text.replace('mode: monitor', 'mode: enforced'))
  await gateway.reload()
  const page = await open()
  await follow(page, 'The last reload was refused')
  await heading(page, 'Config')
  expect(await page.locator('.notice').innerText()).toMatch(/still serves.*gateway\.yaml:\d+.*mode/s)
  await inspect(page, 'console-config')
  writeFileSync(gateway.file, text.replace('mode: monitor', 'mode: enforce'))
  await gateway.reload()
  await page.reload()
  expect(await row(page).first().innerText()).toMatch(/reloaded\s+in force.*legacy/s)
  expect(await page.locator('.notice').count()).toBe(0)
  await goTo(page, 'Ports')
  expect(await row(page, 'legacy').innerText()).toContain('enforce')
})

test('a transaction in doubt is listed first, until it is decided', async () => {
  const now = clock()
  const all = await world({ now, coordination: { timeout: '100s' } })
  let vote
  const voted = new Promise((resolve) => {
    vote = resolve
  })
  all.bank.answers.prepare = () => voted
  const bought = all.buy()
  await expect.poll(() => metric('transactions_in_doubt{port="stock"}', all.away), SOON).toBe(1)
  const page = await open('/', { at: all.away })
  expect(await said(page)).not.toContain('in doubt')
  now.ahead = 15_000
  await follow(page, '1 transaction in doubt')
  await heading(page, 'Transactions')
  const [first, second] = await row(page).allInnerTexts()
  expect(first).toMatch(/in doubt\s+stock/)
  expect(first).toContain([...all.stock.held][0])
  expect(first).toContain(all.home.urls.public)
  expect(second).toMatch(/preparing\s+bank/)
  await inspect(page, 'console-transactions')
  vote(200)
  expect((await bought).status).toBe(200)
  await expect.poll(() => page.reload().then(() => said(page)), SOON).toContain('Every transaction has ended')
})

test('a browser gets in with the token as its password, and not without it or under another name', async () => {
  const at = await servicePort(
    {},
    { config: { listen: { admin: { address: '127.0.0.1:0', token: TOKEN } } } },
  )
  const stranger = await newPage({ httpCredentials: { username: 'operator', password: 'not the token' } })
  expect((await stranger.goto(at.urls.admin)).status()).toBe(401)
  const rebound = await get(at, '/', { headers: { host: 'other.example', authorization: `Bearer ${TOKEN}` } })
  expect(rebound.status).toBe(403)

  const page = await open('/', { at, httpCredentials: { username: 'operator', password: TOKEN } })
  await at.call('service')
  await row(page, 'accepted').waitFor()
  await at.close()
  await page.getByRole('status').getByText('no answer from the gateway').waitFor()
})
