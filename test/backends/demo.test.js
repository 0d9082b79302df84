// The transactions of the demo's own config, from the caller to each backend's data.
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest'
import {
  readBalance,
  readCharges,
  readHeldByAccounting,
  setBalance,
} from '../../src/backends/accounting/index.ts'
import { readHeldByProfile, readPurchases } from '../../src/backends/profile/index.ts'
import { ensureDemoKeys } from '../../src/cli/demo/keys.ts'
import { flanges, restock } from '../../src/cli/demo/scenarios/ordering.ts'
import { plants } from '../../src/cli/demo/scenarios/plants.ts'
import { isProfileUpdate, PURCHASE } from '../../src/cli/demo/scenarios/purchase.ts'
import { openStage } from '../../src/cli/demo/stage.ts'
import { example, post, texts, validate } from './support.js'

const PATIENTLY = { timeout: 30_000 }
const SLOW = { timeout: 90_000 }

const data = mkdtempSync(join(tmpdir(), 'soapgate-demo-'))
const options = { data, certs: join(data, 'certs'), freePorts: true }
let stage

beforeAll(async () => {
  ensureDemoKeys(options.certs)
  stage = await openStage(options)
}, SLOW.timeout)

afterEach(() => {
  stage.wire.copies = () => 1
})

afterAll(async () => {
  await stage?.close()
  rmSync(data, { recursive: true, force: true })
})

describe('a purchase', SLOW, () => {
  const buy = (reference, file = 'purchase.xml') =>
    post(
      `${stage.internalUrl}/customer/spv`,
      example(`service-packs/${file}`).replace('</account>', `</account><reference>${reference}</reference>`),
    )

  async function settled() {
    const folder = stage.dataDirectory
    await expect
      .poll(() => [...readHeldByAccounting(folder), ...readHeldByProfile(folder)], PATIENTLY)
      .toEqual([])
    const references = (list) => list.map(({ reference }) => reference).sort()
    return {
      balances: ['AX2345', 'AX9001'].map((account) => readBalance(folder, account)),
      charges: references(readCharges(folder)),
      purchases: references(readPurchases(folder)),
    }
  }

  test('charges AX2345 800.00 and updates the profile', async () => {
    const { payload } = await buy('first')
    validate(payload)
    expect(payload.elements().map((field) => field.text())).toEqual([
      'purchased',
      'first',
      'AX2345',
      '800.00',
    ])
    expect(await settled()).toEqual({
      balances: [920_000n, 50_000n],
      charges: ['first'],
      purchases: ['first'],
    })
    expect(readPurchases(stage.dataDirectory)[0].machines).toEqual([
      { model: 'LAPTOP-14', packs: ['ONSITE-3Y', 'DAMAGE-3Y'] },
      { model: 'PRINTER-20', packs: ['EXCHANGE-2Y'] },
    ])
  })

  test('is encrypted, and a validation is not', async () => {
    await buy('secret')
    expect(stage.wire.seen.at(-1)).toMatchObject({
      path: '/spv',
      body: expect.not.stringContaining('LAPTOP-14'),
    })
    await post(`${stage.internalUrl}/customer/spv`, example('service-packs/validate.xml'))
    expect(stage.wire.seen.at(-1)).toMatchObject({ path: '/spv', body: expect.stringContaining('LAPTOP-14') })
  })

  test('with too little money changes nothing', async () => {
    const before = await settled()
    const { fault } = await buy('poor', 'purchase-too-dear.xml')
    validate(fault.detail)
    expect([fault.code, fault.detail.local]).toEqual(['Sender', 'InsufficientAccountsFault'])
    expect(await settled()).toEqual(before)
  })

  test('whose profile service is down takes its charge back', async () => {
    const before = await settled()
    let held
    stage.wire.copies = (body) => {
      if (!isProfileUpdate(body)) return 1
      held = readHeldByAccounting(stage.dataDirectory)
      return 0
    }
    const { fault } = await buy('down')
    validate(fault.detail)
    expect([fault.code, fault.detail.local, texts(fault.detail, 'service')]).toEqual([
      'Receiver',
      'ServiceUnavailableFault',
      ['profile'],
    ])
    expect(held).toHaveLength(1)
    expect(await settled()).toEqual(before)
  })

  test('among others at once cannot overdraw', async () => {
    setBalance(stage.dataDirectory, 'AX9001', 250_000n)
    const references = ['a', 'b', 'c', 'd', 'e', 'f'].map((letter) => `rush-${letter}`)
    const replies = await Promise.all(references.map((one) => buy(one, 'purchase-too-dear.xml')))
    const bought = references.filter((_one, at) => !replies[at].fault)
    const { balances, charges, purchases } = await settled()
    expect([bought.length, balances[1]]).toEqual([3, 10_000n])
    expect(charges.filter((one) => one.startsWith('rush'))).toEqual(bought)
    expect(purchases).toEqual(charges)
  })
})

test.each([
  ['/spv/account', 'service-packs/charge-account.xml'],
  ['/spv/profile', 'service-packs/update-profile.xml'],
  ['/warehouse/warehouse-1/orders-svc', 'car-parts/place-order.xml'],
])('%s takes no work outside a transaction', async (path, file) => {
  const look = () => [flanges(stage), readCharges(stage.dataDirectory), readPurchases(stage.dataDirectory)]
  const before = look()
  expect((await post(stage.internalUrl + path, example(file))).fault).toBeDefined()
  expect(look()).toEqual(before)
})

test('an order waits for a plant that cannot be reached, and is then supplied once', SLOW, async () => {
  restock(stage)
  const during = []
  stage.wire.copies = (body) => {
    if (!/Qty>10</.test(body)) return 1
    during.push(flanges(stage))
    return during.length > 1 ? 1 : 0
  }
  const path = '/supplier-site/warehouse/orders-svc'
  expect((await post(stage.internalUrl + path, example('car-parts/place-order-split.xml'))).status).toBe(202)
  await expect.poll(() => flanges(stage), PATIENTLY).toBe('360 and 50')
  expect(during).toEqual(['400 and 60', '400 and 60'])
  await expect
    .poll(stage.warehouseOrders, PATIENTLY)
    .toMatchObject([{ split: { 1: 40, 2: 10 }, refusal: null }])
})

test("the demo's steps give their results, and again after a restart on the same data", SLOW, async () => {
  const walk = async () => {
    for (const step of [...plants(), ...PURCHASE])
      expect((await step.run(stage)).shown, step.title).toBeDefined()
  }
  await walk()
  await stage.close()
  stage = await openStage(options)
  await walk()
})
