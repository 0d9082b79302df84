// The demo's own config and sites, as their people use them.
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { readRecords } from '../../../src/audit/index.ts'
import { ensureDemoKeys } from '../../../src/cli/demo/keys.ts'
import { PASSWORD } from '../../../src/cli/demo/scenarios/federation.ts'
import { flanges, restock } from '../../../src/cli/demo/scenarios/ordering.ts'
import { isOrder } from '../../../src/cli/demo/scenarios/reliability.ts'
import { openStage } from '../../../src/cli/demo/stage.ts'
import { follow, heading, inspect, press, signIn, useChromium } from './chromium.js'

const MARKUP = '"><img src=x onerror=alert(1)><b>&amp;'

const newPage = useChromium()
const data = mkdtempSync(join(tmpdir(), 'soapgate-browser-'))
let stage

beforeAll(async () => {
  const certs = join(data, 'certs')
  ensureDemoKeys(certs)
  stage = await openStage({ data, certs, freePorts: true })
})

afterAll(async () => {
  await stage?.close()
  rmSync(data, { recursive: true, force: true })
})

async function lastRecord(port, wanted = () => true) {
  let last
  for await (const record of readRecords(join(data, 'audit'), { port })) if (wanted(record)) last = record
  return last
}

async function visit(path, username, options) {
  const page = await newPage(options)
  await page.goto(stage.publicUrl + path)
  if (username) await signIn(page, username, PASSWORD)
  return page
}

const AS_DEALER = '/manufacturer/?whr=urn:dealer:sts'
const orderIds = (page) => page.getByRole('rowheader').allInnerTexts()
const textOf = (page) => page.getByRole('main').innerText()

const patiently = { timeout: 30_000 }

/** Gives the form's request. */
async function orderFlanges(page, quantity) {
  await follow(page, 'Inventory')
  await page.getByLabel('Quantity of Gearbox flange').fill(quantity)
  const [request] = await Promise.all([
    page.waitForRequest((one) => one.method() === 'POST'),
    press(page, 'Order from the warehouse'),
  ])
  await heading(page, 'Warehouse orders')
  return request
}

test('an employee signs in at the dealer, orders from the manufacturer, and signs out of both', async () => {
  const page = await visit('/dealer/')
  await inspect(page, 'sign-in')
  await signIn(page, 'alice', PASSWORD)
  await heading(page, 'Welcome, alice')
  await inspect(page, 'dealer')

  await follow(page, 'Order from the manufacturer')
  await heading(page, 'Your orders')
  expect(await orderIds(page)).toEqual(expect.arrayContaining(['PO-5001', 'PO-5002']))
  expect(await orderIds(page)).not.toContain('PO-5003')
  await inspect(page, 'orders')

  await follow(page, 'Place an order')
  await page.getByLabel('Quantity of Brake pad set').fill('2')
  await page.getByLabel('Quantity of Oil filter').fill('3')
  await page.getByLabel('Your reference').fill('Workshop job 4502')
  await inspect(page, 'new-order')
  await press(page, 'Place the order')
  await heading(page, /^Order PO-\d+$/)
  expect(await textOf(page)).toMatch(
    /Status\s+accepted.*Placed by\s+alice.*Workshop job 4502.*Total 110\.20/s,
  )
  await inspect(page, 'order')
  expect(await lastRecord('part-orders', ({ operation }) => operation === 'newOrder')).toMatchObject({
    verdict: 'accepted',
    subject: 'alice',
  })

  expect((await page.goto(`${stage.publicUrl}/manufacturer/order?id=PO-5003`)).status()).toBe(404)
  expect(await textOf(page)).not.toContain('Headlamp')
  await inspect(page, 'no-such-order')

  await press(page, 'Sign out')
  await heading(page, /signed out/i)
  await inspect(page, 'signed-out')
  for (const path of [AS_DEALER, '/dealer/']) {
    await page.goto(stage.publicUrl + path)
    await page.getByLabel('Password').waitFor()
  }
})

test("another dealer's employee chooses a home organisation, and comes back to the page that was asked for", async () => {
  const page = await visit('/manufacturer/order?id=PO-5003')
  expect(await page.getByRole('link').allInnerTexts()).toEqual(['Hillside Motors', 'Riverside Cars'])
  await inspect(page, 'home-realm')
  await follow(page, 'Riverside Cars')
  await signIn(page, 'rupert', PASSWORD)
  await heading(page, 'Order PO-5003')
  await follow(page, 'Orders')
  await heading(page, 'Your orders')
  expect(await orderIds(page)).toEqual(['PO-5003'])
  expect(await lastRecord('part-orders')).toMatchObject({ verdict: 'accepted', subject: 'rupert' })
})

test("the supplier's employee sees which part is below its threshold", async () => {
  const page = await visit('/supplier', 'sam')
  await heading(page, 'Inventory')
  expect(await page.getByRole('rowheader').count()).toBe(3)
  expect(
    await page
      .getByRole('row')
      .filter({ has: page.getByText('Low', { exact: true }) })
      .allInnerTexts(),
  ).toEqual([expect.stringMatching(/72519-GFa\s+12\s+40/)])
  await inspect(page, 'inventory')
  expect(await lastRecord('inventory')).toMatchObject({ verdict: 'accepted', subject: 'sam' })

  await page.goto(`${stage.publicUrl}/supplier/.wsfed/signout`)
  await inspect(page, 'sign-out')
  await press(page, 'Sign out')
  await heading(page, /signed out/i)
})

test("the supplier's employee orders over a bad link, and the answers come later", async () => {
  const page = await visit('/supplier/', 'sam')
  const reloaded = async () => {
    await page.reload()
    return textOf(page)
  }

  let lost = 0
  stage.warehouseWire.copies = (body) => {
    if (!isOrder(body)) return 1
    lost++
    return 0
  }
  const submitted = await orderFlanges(page, '50')
  const again = await page.request.fetch(submitted, {
    headers: { ...submitted.headers(), origin: stage.publicUrl },
  })
  expect([again.status(), again.url()]).toEqual([200, page.url()])
  await expect.poll(() => lost, patiently).toBeGreaterThan(0)
  await follow(page, 'Check again')
  await inspect(page, 'warehouse-order-sent')
  expect(await orderIds(page)).toEqual(['1'])
  expect(await textOf(page)).toMatch(/50 × 72519-GFa.*by sam\s+sent/s)
  expect(stage.warehouseOrders()).toEqual([])

  stage.warehouseWire.copies = (body) => (isOrder(body) ? 2 : 1)
  await expect.poll(reloaded, patiently).toMatch(/confirmed\s+Warehouse order WO-1/)
  stage.warehouseWire.copies = () => 1
  await expect
    .poll(stage.warehouseOrders, patiently)
    .toMatchObject([{ originator: 'http://www.supplier.com/sales-id=sam', quantity: 50, refusal: null }])
  await expect.poll(() => flanges(stage), patiently).toBe('375 and 35')
})

test('an order takes from both plants or neither, and the employee can split it', async () => {
  restock(stage)
  const page = await visit('/supplier/', 'sam')
  const expectOutcome = async (outcome, left) => {
    await heading(page, 'Warehouse orders')
    const newest = async () => {
      await page.reload()
      return page.getByRole('row').nth(1).innerText()
    }
    await expect.poll(newest, patiently).toMatch(outcome)
    await expect.poll(() => flanges(stage), patiently).toBe(left)
  }
  const shownStock = () => page.getByRole('row', { name: '72519-GFa' }).getByRole('cell').allInnerTexts()

  await orderFlanges(page, '50')
  await expectOutcome(/confirmed.*25 from plant 1 and 25 from plant 2/s, '375 and 35')
  await orderFlanges(page, '100')
  await expectOutcome(/failed.*at plant 2, 50 of 72519-GFa wanted, 35 in stock/s, '375 and 35')

  await follow(page, 'Split it yourself')
  await heading(page, 'Stock at the plants')
  expect(await shownStock()).toEqual(['375', '35'])
  expect(await page.getByLabel('From plant 1').inputValue()).toBe('65')
  await inspect(page, 'plants-split')
  await page.getByLabel('From plant 1').fill('80')
  await page.getByLabel('From plant 2').fill('20')
  await press(page, 'Order with this split')
  await expectOutcome(/100 × 72519-GFa.*confirmed.*80 from plant 1 and 20 from plant 2/s, '295 and 15')
  await inspect(page, 'warehouse-orders')

  await follow(page, 'Plants')
  await heading(page, 'Stock at the plants')
  expect(await shownStock()).toEqual(['295', '15'])
})

test('a wrong password is refused, and the right one then works', async () => {
  const page = await visit('/dealer/')
  await signIn(page, 'alice', 'wrong')
  await page.getByRole('alert').waitFor()
  await page.locator('[type=password]:focus').waitFor()
  await inspect(page, 'wrong-password')
  expect(await lastRecord('dealer-sts')).toMatchObject({ verdict: 'refused' })
  await signIn(page, 'alice', PASSWORD)
  await heading(page, 'Welcome, alice')
})

test("an identity provider signs in only its own organisation's people", async () => {
  const page = await visit(AS_DEALER, 'rupert')
  await page.getByRole('alert').waitFor()
  expect(new URL(page.url()).pathname).toBe('/dealer-sts/wsfed')
  expect(await lastRecord('dealer-sts')).toMatchObject({ verdict: 'refused', code: 'FORBIDDEN' })
})

test('an employee who is no buyer does not reach the ordering site', async () => {
  const before = await lastRecord('part-orders')
  const page = await visit('/dealer/', 'bob')
  await follow(page, 'Order from the manufacturer')
  await heading(page, 'You may not use this site')
  await inspect(page, 'forbidden')
  expect(await lastRecord('ordering-site')).toMatchObject({
    verdict: 'refused',
    code: 'FORBIDDEN',
    subject: 'bob',
  })
  expect(await lastRecord('part-orders')).toEqual(before)
})

test('markup stays text in a user name, a refused form, an order and an address', async () => {
  const page = await visit(AS_DEALER)
  const expectNoMarkup = async () => expect(await page.locator('img, b').count()).toBe(0)
  await signIn(page, MARKUP, 'wrong')
  await page.getByRole('alert').waitFor()
  await expectNoMarkup()

  await signIn(page, 'alice', PASSWORD)
  await follow(page, 'New order')
  await page.getByLabel('Quantity of Gearbox flange').fill('13')
  await page.getByLabel('Your reference').fill(MARKUP)
  await press(page, 'Place the order')
  expect(await page.getByRole('alert').innerText()).toContain('13 of 72519-GFa wanted, 12 in stock')
  expect(await page.getByLabel('Your reference').inputValue()).toBe(MARKUP)
  await expectNoMarkup()
  await inspect(page, 'not-accepted')

  await page.getByLabel('Quantity of Gearbox flange').clear()
  await page.getByLabel('Quantity of Wiper blade').fill('1')
  await press(page, 'Place the order')
  await heading(page, /^Order PO-/)
  expect(await textOf(page)).toContain(MARKUP)
  await expectNoMarkup()

  await page.goto(`${stage.publicUrl}/manufacturer/order?${new URLSearchParams({ id: MARKUP })}`)
  expect(await textOf(page)).toContain('<img src=x')
  await expectNoMarkup()
})

test('sign-in works without scripts', async () => {
  const page = await visit('/dealer/', 'alice', { javaScriptEnabled: false, colorScheme: 'dark' })
  await page.getByRole('button', { name: 'Continue' }).waitFor()
  await inspect(page, 'continue-dark')
  await press(page, 'Continue')
  await heading(page, 'Welcome, alice')
  await inspect(page, 'dealer-dark')
})
