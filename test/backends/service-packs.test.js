import { describe, expect, it } from 'vitest'
import { envelope, example, NOW, SPV, start, texts } from './support.js'

const daysAgo = (days) => new Date(NOW - days * 86_400_000).toISOString().slice(0, 10)

const order = (model, codes, purchaseDate) =>
  `<order><model>${model}</model>${purchaseDate ? `<purchaseDate>${purchaseDate}</purchaseDate>` : ''}
   ${codes.map((code) => `<servicePac><code>${code}</code></servicePac>`).join('')}</order>`

async function validation(orders, country = 'US') {
  const { call } = await start()
  const content = `<country>${country}</country>${orders}`
  return call(
    '/spv',
    envelope(`<ServicePacValidationData xmlns="${SPV}">${content}</ServicePacValidationData>`),
  )
}

const field = (element, local) => element.child(SPV, local)?.text()

const problems = (payload) =>
  payload
    .descendants(SPV, 'check')
    .filter((check) => field(check, 'passed') === 'false')
    .map((check) => `${field(check, 'name')}: ${field(check, 'problem')}`)

describe('the request files', () => {
  it.each(['1999-01-01', '2025-06-15', '2199-12-31'])('validate.xml is valid on %s', async (today) => {
    const { call } = await start({ now: () => Date.parse(today) })
    const { payload } = await call('/spv', example('service-packs/validate.xml'))
    expect(texts(payload, 'passed')).toEqual(Array(3 * 4).fill('true'))
    expect(texts(payload, 'subtotal')).toEqual(['598.85', '201.15'])
    expect([field(payload, 'valid'), field(payload, 'total')]).toEqual(['true', '800.00'])
  })

  it('validate-problems.xml fails each check once, and is reported by order and pack', async () => {
    const { call } = await start()
    const { payload } = await call('/spv', example('service-packs/validate-problems.xml'))
    expect(problems(payload)).toEqual([
      'model: ONSITE-3Y does not fit PRINTER-20',
      'compatibility: DAMAGE-3Y needs ONSITE-3Y',
      'country: PHONE-1Y is not sold in DE',
      'timeLimit: ONSITE-3Y must be bought within 90 days of the machine',
    ])
    expect(texts(payload.child(SPV, 'order'), 'valid')).toEqual(['false', 'true', 'false'])
    expect(field(payload, 'valid')).toBe('false')
  })
})

describe('the checks', () => {
  it.each([
    [
      'an exclusion, on both packs',
      order('LAPTOP-14', ['ONSITE-3Y', 'DAMAGE-3Y', 'EXCHANGE-2Y']),
      ['compatibility: DAMAGE-3Y excludes EXCHANGE-2Y', 'compatibility: EXCHANGE-2Y excludes DAMAGE-3Y'],
    ],
    [
      'a pack wanted twice',
      order('LAPTOP-14', ['PHONE-1Y', 'PHONE-1Y']),
      Array(2).fill('compatibility: PHONE-1Y is wanted more than once for one machine'),
    ],
    [
      'a need that only another machine meets',
      order('LAPTOP-14', ['DAMAGE-3Y']) + order('LAPTOP-14', ['ONSITE-3Y']),
      ['compatibility: DAMAGE-3Y needs ONSITE-3Y'],
    ],
    ['nothing for a need met later in the list', order('LAPTOP-14', ['DAMAGE-3Y', 'ONSITE-3Y']), []],
    ['nothing on the last day allowed', order('SERVER-2U', ['ONSITE-3Y'], daysAgo(90)), []],
    [
      'the day after it',
      order('SERVER-2U', ['ONSITE-3Y'], daysAgo(91)),
      ['timeLimit: ONSITE-3Y must be bought within 90 days of the machine'],
    ],
    ['nothing for a pack with no time limit', order('SERVER-2U', ['PHONE-1Y'], '1990-01-01'), []],
    [
      'nothing for a date that is today in another time zone',
      order('SERVER-2U', ['ONSITE-3Y'], `${daysAgo(-1)}+14:00`),
      [],
    ],
  ])('report %s', async (_name, orders, expected) => {
    const { payload } = await validation(orders)
    expect(problems(payload)).toEqual(expected)
    expect(field(payload, 'valid')).toBe(String(expected.length === 0))
  })

  it('all run, even after one has failed', async () => {
    const { payload } = await validation(order('PRINTER-20', ['DAMAGE-3Y'], daysAgo(31)), 'JP')
    expect(texts(payload, 'passed')).toEqual(Array(4).fill('false'))
  })
})

describe('prices', () => {
  it('leave out a machine that the customer already owns', async () => {
    const { payload } = await validation(order('SERVER-2U', ['ONSITE-3Y', 'PHONE-1Y'], daysAgo(1)))
    expect(texts(payload, 'machinePrice')).toEqual([])
    expect(field(payload, 'total')).toBe('109.89')
  })

  it('add up exactly', async () => {
    const { payload } = await validation(order('PRINTER-20', ['PHONE-1Y']).repeat(100))
    expect(field(payload, 'total')).toBe('18994.00')
  })

  it('and verdicts in a request are worked out afresh', async () => {
    const { call } = await start()
    const { text } = await call('/spv', example('service-packs/validate-problems.xml'))
    const altered = text.replaceAll('>false<', '>true<').replaceAll(/>\d+\.\d\d</g, '>0.01<')
    expect(altered).not.toBe(text)
    expect((await call('/spv', altered)).text).toBe(text)
  })
})

describe('faults', () => {
  it.each([
    [order('TOASTER', ['PHONE-1Y']), 'machine model', 'TOASTER'],
    [order('LAPTOP-14', ['GOLD']), 'service pack', 'GOLD'],
    [order('LAPTOP-14', ['SERVER-2U']), 'service pack', 'SERVER-2U'],
  ])('name a product that is not in the catalogue (%#)', async (orders, kind, code) => {
    const { fault } = await validation(orders)
    expect(fault).toMatchObject({ code: 'Sender', reason: `there is no ${kind} "${code}"` })
    expect([fault.detail.local, field(fault.detail, 'product')]).toEqual(['UnknownProductFault', code])
  })

  it.each([
    ['', 'US', 'ServicePacValidationData lacks <order>'],
    [order('LAPTOP-14', []), 'US', 'order lacks <servicePac>'],
    [order('LAPTOP-14', ['PHONE-1Y']), 'usa', 'country must be a country code such as US, not "usa"'],
    [order('LAPTOP-14', ['PHONE-1Y'], '2025-02-30'), 'US', 'purchaseDate must be a date'],
    [order('LAPTOP-14', ['PHONE-1Y'], daysAgo(-2)), 'US', 'is in the future'],
  ])('say what is wrong with a request (%#)', async (orders, country, reason) => {
    const { fault } = await validation(orders, country)
    expect(fault.code).toBe('Sender')
    expect(fault.reason).toContain(reason)
  })
})
