// The three services of a purchase, each started alone, with a stand-in for the client ports.
import { expect, onTestFinished, test } from 'vitest'
import { readCharges, readHeldByAccounting, startAccounting } from '../../src/backends/accounting/index.ts'
import { readPurchases, startProfile } from '../../src/backends/profile/index.ts'
import { startServicePacks } from '../../src/backends/service-packs/index.ts'
import { Envelope } from '../../src/soap/envelope.ts'
import { startServer } from '../support/backend.js'
import { exampleWith, scratchFolder, start, texts, validate, within } from './support.js'

async function open() {
  const dataDirectory = scratchFolder()
  const options = { dataDirectory, now: Date.now, onError: () => {} }
  const partners = {
    '/account': await start(options, startAccounting),
    '/profile': await start(options, startProfile),
  }
  const called = []
  const ports = await startServer(async ({ url, headers, body }) => {
    const path = url.replace('/spv', '')
    called.push(path)
    validate(Envelope.parse(body).payload)
    const { status, text } = await partners[path].call(path, body, within(headers['soapgate-transaction']))
    return { status, body: text }
  })
  onTestFinished(ports.close)
  const { call } = await start(
    { ...options, internalUrl: () => new URL(ports.url).origin },
    startServicePacks,
  )
  const buy = (changes, caller = within('t')) =>
    call('/spv', exampleWith('service-packs/purchase.xml', changes), caller)
  return { dataDirectory, partners, called, buy }
}

test('the charge and the profile get the reference of the reply, at the commit', async () => {
  const { buy, partners, dataDirectory } = await open()
  const [reference] = texts((await buy()).payload, 'reference')
  const look = () => [...readCharges(dataDirectory), ...readPurchases(dataDirectory)]
  expect(look()).toEqual([])
  for (const name of ['prepare', 'commit'])
    for (const [path, { tell }] of Object.entries(partners)) expect(await tell(path, name, 't')).toBe(200)
  expect(look()).toMatchObject([
    { account: 'AX2345', reference, amount: 80_000n },
    { account: 'AX2345', reference },
  ])
})

test.each([
  [{ country: 'FR' }, 'InvalidPurchaseFault', []],
  [{ model: 'TOASTER' }, 'UnknownProductFault', []],
  [{ account: 'ZZ1' }, 'UnknownAccountFault', ['/account']],
  [{ account: 'AX9001' }, 'InsufficientAccountsFault', ['/account']],
])('%o gets %s, and nothing is held', async (changes, detail, calls) => {
  const { buy, called, dataDirectory } = await open()
  const { fault } = await buy(changes)
  expect([fault.code, fault.detail.local, called]).toEqual(['Sender', detail, calls])
  expect(readHeldByAccounting(dataDirectory)).toEqual([])
})

test('with no transaction, no partner is called', async () => {
  const { buy, called } = await open()
  expect([(await buy({}, {})).fault.reason, called]).toEqual([
    expect.stringContaining('no Soapgate-Transaction'),
    [],
  ])
})
