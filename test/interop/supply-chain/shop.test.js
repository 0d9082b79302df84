import { expect, test } from 'vitest'
import { EXAMPLE, EXAMPLE_EVENTS, logEvent } from '../../supply-chain/messages.js'
import { useSupplyChain } from '../../supply-chain/world.js'
import { follow, heading, inspect, press, useChromium } from '../browser/chromium.js'

const world = useSupplyChain()
const newPage = useChromium()

const idOf = (page) => new URL(page.url()).searchParams.get('id')
const ordersOf = async (id) => (await world.events(id)).filter((event) => event.endsWith('UC1-5'))
const post = (path, form) =>
  fetch(world.backends.shopUrl + path, { method: 'POST', body: new URLSearchParams(form) })

async function openCart() {
  const page = await newPage()
  await page.goto(`${world.backends.shopUrl}configuration`)
  await press(page, 'Go to the cart')
  await heading(page, 'Cart')
  return page
}

test('a user walks the five pages, orders once, and starts again with the last choices', async () => {
  const page = await newPage()
  await page.goto(world.backends.shopUrl)
  await heading(page, 'Welcome')
  await inspect(page, 'shop-welcome')

  await follow(page, 'Start')
  await heading(page, 'Configuration')
  expect(await page.getByRole('radio', { checked: true }).count()).toBe(8)
  await page.getByLabel('Prairie Depot').check()
  await inspect(page, 'shop-configuration')

  await press(page, 'Go to the cart')
  await heading(page, 'Cart')
  const id = idOf(page)
  const secondTab = await page.context().newPage()
  await secondTab.goto(page.url())
  for (const [product, quantity] of EXAMPLE) await page.getByLabel(String(product)).fill(String(quantity))
  await inspect(page, 'shop-cart')

  await press(page, 'Place the order')
  await heading(page, 'Order status')
  expect(await page.locator('tbody td').allTextContents()).toEqual(
    [
      ['6 shipped in stock from WarehouseA', '6', '1,799.70'],
      ['18 shipped in stock from WarehouseC', '18', '26,999.82'],
      ['not shipped insufficient stock', '11', '0.00'],
    ].flat(),
  )
  expect(await page.locator('.total').innerText()).toBe('Total 28,799.52')
  await inspect(page, 'shop-status')

  await world.settle()
  await follow(page, 'Track the order')
  await heading(page, 'Track order')
  const events = page.getByRole('list', { name: 'Events' }).getByRole('listitem')
  expect(await events.count()).toBe(EXAMPLE_EVENTS.length)
  expect(await events.nth(1).innerText()).toContain('Prairie Depot checks its stock')
  const middle = async (locator) => locator.boundingBox().then(({ x, width }) => Math.round(x + width / 2))
  for (const [text, lane] of [
    ['Order placed', 'Retailer'],
    ['Borealis Works has produced', 'Manufacturer B'],
  ])
    expect(await middle(events.filter({ hasText: text }).locator('b'))).toBe(
      await middle(page.locator('.parties').getByText(lane)),
    )
  await inspect(page, 'shop-tracking')

  await secondTab.getByLabel('605001').fill('1')
  await press(secondTab, 'Place the order')
  expect(await secondTab.getByRole('alert').innerText()).toContain('has had its order')
  expect(await ordersOf(id)).toHaveLength(1)

  await follow(page, 'Start another order')
  await heading(page, 'Configuration')
  expect(await page.getByLabel('Prairie Depot').isChecked()).toBe(true)
  await press(page, 'Go to the cart')
  await heading(page, 'Cart')
  expect(idOf(page)).not.toBe(id)
})

test('a slip in the cart can be mended, a refusal is shown, and text stays text', async () => {
  const page = await openCart()
  const markup = '<img src=x onerror=alert(1)>'
  await page.getByLabel('Name', { exact: true }).fill(markup)
  await press(page, 'Place the order')
  expect(await page.getByRole('alert').innerText()).toContain('at least one product')
  await page.getByLabel('605010').fill('1')
  await press(page, 'Place the order')
  await heading(page, 'Order status')
  expect(await page.locator('main').innerText()).toMatch(
    /<img src=x.*refused\. Product 605010 cannot be ordered\./s,
  )

  const text = markup.replace('<', '&lt;')
  await world.call(
    world.open('logging'),
    logEvent({ DemoUserID: idOf(page), ServiceID: text, EventID: text, EventDescription: text }),
  )
  await world.settle()
  await follow(page, 'Track the order')
  await heading(page, 'Track order')
  expect(await page.locator('.timeline').innerText()).toContain(markup)
  expect(await page.locator('img').count()).toBe(0)
  await inspect(page, 'shop-tracking-refused')
})

test('of several submits at once on one id, one orders', async () => {
  const id = new URL((await post('configuration', world.urls)).url).searchParams.get('id')
  const form = { id, 605001: 1, name: 'Robin', number: 'A12345-9876543-xyz' }
  for (const wrong of [{ 605001: '-1' }, { 605001: 70_000 }, { number: 'A1' }, { name: ' ' }])
    expect((await post('cart', { ...form, ...wrong })).status).toBe(400)
  const answers = await Promise.all([1, 2, 3, 4].map(() => post('cart', form)))
  expect(answers.map(({ status }) => status).sort()).toEqual([200, 409, 409, 409])
  expect(await ordersOf(id)).toHaveLength(1)
})

test('an unknown id, and an implementation that is not listed, are refused', async () => {
  expect((await post('cart', { id: 'made-up' })).status).toBe(404)
  expect((await post('configuration', { ...world.urls, WarehouseA: world.open('elsewhere') })).status).toBe(
    400,
  )
})
