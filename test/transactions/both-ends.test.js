// Our coordinator, subordinate and participants together. test/interop/transactions has another stack at either end.
import { afterEach, describe, expect, onTestFinished, test } from 'vitest'
import { echo } from '../support/backend.js'
import { cleanUp, clientPort, envelope, payload, post, servicePort, stubServer } from '../support/gateway.js'
import { lossyProxy } from '../support/lossy.js'
import { gate, SOON, world } from './world.js'

afterEach(cleanUp)

const WSCOOR = 'http://docs.oasis-open.org/ws-tx/wscoor/2006/06'
const [ALL, NONE] = [
  [1, 1, 1, 1],
  [0, 0, 0, 0],
]

describe.each([
  ['1.1', {}],
  ['2004/10', {}],
  ['2003/09', {}],
  ['1.1', { policies: ['DSig', 'Encrypt'], coordination: { policies: 'DSig' } }],
])('version %s, with %j', (version, options) => {
  test('a reply commits everywhere, and a fault nowhere', async () => {
    const all = await world({ version, ...options })
    const { status, record } = await all.buy()
    expect([status, record.reason]).toEqual([200, null])
    await expect.poll(all.outcome, SOON).toEqual(ALL)
    expect(all.ledger.log.filter((step, at, log) => step !== log[at - 1])).toEqual([
      'work',
      'prepare',
      'commit',
    ])
    expect(all.bank.calls[0].body).not.toContain('CoordinationContext')
    expect((await all.buy('reject')).fault.reason).toBe('rejected')
    await expect.poll(all.outcome, SOON).toEqual(ALL)
  })
})

test.each(['shop', 'bank', 'stock', 'ledger'])(
  'a no from the %s rolls all back, and the caller is told',
  async (name) => {
    const all = await world()
    all[name].answers.prepare = 409
    const { record, fault } = await all.buy()
    expect([record.code, fault.reason]).toEqual([
      'TRANSACTION_ABORTED',
      expect.stringContaining('rolled back'),
    ])
    await expect.poll(all.outcome, SOON).toEqual(NONE)
  },
)

test('one with nothing to do hears no more', async () => {
  const all = await world()
  all.stock.answers.prepare = 204
  expect((await all.buy()).status).toBe(200)
  await expect.poll(all.outcome, SOON).toEqual([1, 1, 0, 1])
  expect(new Set(all.stock.log)).toEqual(new Set(['work', 'prepare']))
})

test("a backend that passes over a partner's fault cannot commit", async () => {
  const all = await world()
  Object.assign(all.bank, { passOn: 'reject', stubborn: true })
  all.shop.stubborn = true
  expect((await all.buy()).record.code).toBe('TRANSACTION_ABORTED')
  await expect.poll(all.outcome, SOON).toEqual(NONE)
})

test('a backend that replies while its call to a partner is under way cannot commit', async () => {
  const [arrival, answer] = [gate(), gate()]
  const partner = await stubServer(async (call) => {
    arrival.open()
    await answer.passed
    return echo(call)
  })
  const out = { path: '/out', partner: partner.url, policies: 'ATMandatory' }
  const { backend, call, url } = await servicePort({ transaction: 'begin' }, { config: { ports: { out } } })
  let onward
  backend.respond = async (request) => {
    const headers = { 'soapgate-transaction': request.headers['soapgate-transaction'] }
    onward = post(url('out'), envelope(), { headers })
    await arrival.passed
    return echo(request)
  }
  const { record } = await call('service')
  answer.open()
  await onward
  expect([record.code, record.reason]).toEqual([
    'TRANSACTION_ABORTED',
    expect.stringContaining('had not ended'),
  ])
})

test.each([
  ['is not XML', '<'],
  ['has a context of its own', envelope(payload(), { headers: `<CoordinationContext xmlns="${WSCOOR}"/>` })],
])('a backend that passes over the refusal of a call that %s cannot commit', async (_, message) => {
  const partner = await stubServer()
  const out = { path: '/out', partner: partner.url, policies: 'ATMandatory' }
  const { backend, call, url } = await servicePort({ transaction: 'begin' }, { config: { ports: { out } } })
  backend.respond = async (request) => {
    const headers = { 'soapgate-transaction': request.headers['soapgate-transaction'] }
    await post(url('out'), message, { headers })
    return echo(request)
  }
  const { record } = await call('service')
  expect([record.code, record.reason, partner.calls]).toEqual([
    'TRANSACTION_ABORTED',
    expect.stringContaining('"out" was refused'),
    [],
  ])
})

test('a backend that fails to commit is asked until it does', async () => {
  const all = await world()
  let tries = 0
  all.ledger.answers.commit = () => (++tries < 4 ? 503 : 200)
  expect((await all.buy()).status).toBe(200)
  await expect.poll(all.outcome, SOON).toEqual(ALL)
})

test('a vote that never comes ends in a rollback at expiry', async () => {
  let ahead = 0
  const all = await world({ now: () => Date.now() + ahead })
  all.stock.answers.prepare = () => {
    ahead = 11_000
    return 503
  }
  expect((await all.buy()).record.code).toBe('TRANSACTION_ABORTED')
  await expect.poll(all.outcome, SOON).toEqual(NONE)
})

test('over a bad link, every transaction has one outcome, and it is the one that its caller heard', async () => {
  const rates = {
    dropRequest: 0.15,
    dropReply: 0.15,
    repeat: 0.3,
    delay: 0.3,
    holdMs: 20,
    spare: ({ url }) => !url.startsWith('/.transactions'),
  }
  const behind = async (url) => {
    const proxy = await lossyProxy(url, rates)
    onTestFinished(proxy.close)
    return proxy.url
  }
  const all = await world({
    // None is to expire only because the machine is slow.
    coordination: { timeout: '10m', retryAfter: '100ms' },
    urls: async ({ home, away }) => ({ home: await behind(home), away: await behind(away) }),
  })
  const answers = await Promise.all(Array.from({ length: 12 }, () => all.buy()))
  const bought = answers.filter(({ status }) => status === 200).length
  expect(bought).toBeGreaterThan(5)
  await expect.poll(all.outcome, { ...SOON, timeout: 60_000 }).toEqual([bought, bought, bought, bought])
}, 120_000)

describe('a reliable message that begins a transaction', () => {
  const start = async () => {
    const reliable = { policies: 'ReliableMsg', reliability: { retryAfter: '10ms' } }
    const all = await world({ shop: reliable })
    const caller = await clientPort(all.home.url('shop'), reliable)
    return Object.assign(all, { order: () => caller.call('client', envelope(payload())) })
  }

  test('is tried again after a rollback, and commits once', async () => {
    const all = await start()
    let tries = 0
    all.stock.answers.prepare = () => (++tries < 3 ? 409 : 200)
    expect((await all.order()).body).toContain('echoResponse')
    await expect.poll(all.outcome, SOON).toEqual(ALL)
    expect(new Set(all.shop.calls.flatMap(({ headers }) => headers['soapgate-message-id'] ?? [])).size).toBe(
      1,
    )
  })

  test('is answered with a fault after five', async () => {
    const all = await start()
    all.stock.answers.prepare = 409
    expect((await all.order()).fault.reason).toContain('rolled back')
    await expect.poll(all.outcome, SOON).toEqual(NONE)
    expect(all.shop.log.filter((step) => step === 'work')).toHaveLength(5)
  })
})
