import { randomUUID } from 'node:crypto'
import { describe, expect, onTestFinished, test } from 'vitest'
import { deathNotice } from '../../src/gateway/fault.ts'
import { Envelope } from '../../src/soap/envelope.ts'
import { startServer } from '../support/backend.js'
import { envelope, post, scratchFolder, start, texts, validate, WAREHOUSE } from './support.js'

const MARKUP = '"><img src=x>'
const PATIENTLY = { timeout: 20_000 }

const CONFIRMATION = envelope(
  `<orderConfirmation xmlns="${WAREHOUSE}"><OrderNo>WO-7</OrderNo><ItemNo>72519-GFa</ItemNo><Qty>50</Qty></orderConfirmation>`,
)
const faultOf = (reason) =>
  envelope(`<s:Fault><faultcode>s:Client</faultcode><faultstring>${reason}</faultstring></s:Fault>`)

const queued = ({ headers }) => ({
  status: 202,
  body: '',
  headers: { 'soapgate-message-id': `id-${headers['idempotency-key']}` },
})

/** The backends, with a stand-in for the client ports. `port.answer` says what it does with an order. */
async function open(dataDirectory) {
  const errors = []
  const port = { answer: queued, calls: [] }
  const ports = await startServer(async (request) => {
    if (request.url === '/supplier-site/warehouse/orders-svc') {
      port.calls.push(request)
      return port.answer(request)
    }
    const path = request.url.replace('/supplier-site', '')
    if (path === port.down) return { status: 502, body: '' }
    return { body: (await backends.call(path, request.body)).text }
  })
  onTestFinished(ports.close)
  const backends = await start({
    dataDirectory,
    internalUrl: () => new URL(ports.url).origin,
    onError: (error) => errors.push(error.message),
  })

  const visit = async (path, form, caller) => {
    const identity = await backends.identity(path, {
      sub: 'sam',
      aud: 'supplier-site',
      organisation: 'supplier.com',
      ...caller,
    })
    const response = await fetch(`${backends.url}/supplier-site${path}`, {
      redirect: 'manual',
      headers: { 'soapgate-identity': identity },
      ...(form && { method: 'POST', body: new URLSearchParams(form) }),
    })
    return {
      status: response.status,
      location: response.headers.get('location'),
      text: await response.text(),
    }
  }
  const key = randomUUID()
  return {
    ...backends,
    port,
    errors,
    visit,
    order: (form, caller) => visit('/orders', { key, part: '72519-GFa', quantity: '50', ...form }, caller),
    statuses: async () => (await visit('/orders')).text.match(/(?<=class="badge \w+">)\w+/g) ?? [],
    answer: async (body, headers, caller) =>
      post(`${backends.url}/supplier-answers`, body, {
        'soapgate-identity': await backends.identity('/supplier-answers', caller),
        'soapgate-relates-to': `id-${key}`,
        'soapgate-message-id': 'answer-1',
        ...headers,
      }),
  }
}

describe('ordering', () => {
  test('the inventory has a form for the low part alone, with a new key each time', async () => {
    const { visit } = await open()
    const valuesOf = async (name) =>
      (await visit('/')).text.match(new RegExp(`(?<=name="${name}" value=")[^"]*`, 'g'))
    expect([await valuesOf('part'), await valuesOf('quantity')]).toEqual([['72519-GFa'], ['28']])
    expect(await valuesOf('key')).not.toEqual(await valuesOf('key'))
  })

  test('sends a valid order that names the employee and asks for an answer', async () => {
    const { order, port, url, statuses } = await open()
    expect(await order({}, { sub: 'sam o/n' })).toMatchObject({
      status: 303,
      location: '/supplier-site/orders',
    })
    const [{ headers, body }] = port.calls
    const { payload } = Envelope.parse(body)
    validate(payload)
    expect(payload.elements().map((field) => field.text())).toEqual([
      '2025-06-15',
      'http://www.supplier.com/sales-id=sam%20o%2Fn',
      '751-CarM',
      '72519-GFa',
      '50',
    ])
    expect(headers['soapgate-reply-to']).toBe(`${url}/supplier-answers`)
    expect(await statuses()).toEqual(['sent'])
  })

  test('a form orders once, however often it is submitted', async () => {
    const { order, port, statuses } = await open()
    const replies = [...(await Promise.all([order(), order()])), await order()]
    expect(replies.map(({ status }) => status)).toEqual([303, 303, 303])
    expect(await order({ quantity: '51' })).toMatchObject({
      status: 409,
      text: expect.stringContaining('already placed order 1, for 50 of 72519-GFa'),
    })
    expect([port.calls.length, await statuses()]).toEqual([1, ['sent']])
  })

  test.each([
    [{ quantity: '' }, 422],
    [{ quantity: '0' }, 422],
    [{ quantity: '1.5' }, 422],
    [{ quantity: '1000001' }, 422],
    [{ plant1: '0', plant2: '0' }, 422],
    [{ plant1: '60', plant2: '-10' }, 422],
    [{ plant1: '0.5', plant2: '0.5' }, 422],
    [{ plant1: '50', plant2: '' }, 422],
    [{ plant2: '50' }, 422],
    [{ plant1: '1000000', plant2: '1' }, 422],
    [{ part: ' ' }, 422],
    [{ part: 'x'.repeat(41) }, 422],
    [{ key: '' }, 422],
    [{ key: `${randomUUID()}\r\nx: y` }, 422],
    [{}, 403, { aud: 'dealer-site' }],
  ])('refuses the form %#, and sends nothing', async (form, status, caller) => {
    const { order, port, statuses } = await open()
    expect([(await order(form, caller)).status, port.calls, await statuses()]).toEqual([status, [], []])
  })

  test.each([
    ['a fault', { status: 500, body: faultOf('the store is full') }],
    ['no id', { status: 202, body: '' }],
  ])('after %s from the gateway, orders wait and are then sent in turn', async (_name, answer) => {
    const { order, port, statuses, errors } = await open()
    const keys = [randomUUID(), randomUUID()]
    port.answer = () => answer
    for (const key of keys) await order({ key })
    expect(await statuses()).toEqual(['waiting', 'waiting'])
    expect(errors[0]).toContain('warehouseOrder was not queued')
    port.answer = queued
    await expect.poll(statuses, PATIENTLY).toEqual(['sent', 'sent'])
    expect(port.calls.slice(-2).map(({ headers }) => headers['idempotency-key'])).toEqual(keys)
  })

  test('after a restart, an order whose 202 was lost goes again as the same message', async () => {
    const folder = scratchFolder()
    const before = await open(folder)
    before.port.answer = () => ({ status: 502, body: '' })
    await before.order()
    await before.answer(CONFIRMATION)
    await before.close()
    const after = await open(folder)
    await expect.poll(after.statuses, PATIENTLY).toEqual(['confirmed'])
    const sent = ({ headers, body }) => [headers['idempotency-key'], String(body)]
    expect(after.port.calls.map(sent)).toEqual([sent(before.port.calls[0])])
  })
})

describe("the plants' page", () => {
  const suggested = ({ text }) => text.match(/(?<=name="plant\d" value=")\d+/g)

  test.each([
    ['100', ['50', '50']],
    ['200', ['140', '60']],
    ['900', ['400', '60']],
  ])('suggests for a failed order of %s a split that the stock allows', async (quantity, split) => {
    const { order, answer, visit } = await open()
    await order({ quantity })
    expect(suggested(await visit('/plants?order=1'))).toBeNull()
    await answer(faultOf('short'))
    expect(suggested(await visit('/plants?order=1'))).toEqual(split)
    expect(suggested(await visit('/plants?order=x'))).toBeNull()
  })

  test("shows one plant's stock while the other is down", async () => {
    const { visit, port } = await open()
    port.down = '/warehouse-2/orders-svc'
    expect((await visit('/plants')).text).toMatch(/Plant 2 did not answer.*72519-GFa.*>400<.*>unknown</s)
  })

  test("sends the employee's split, once", async () => {
    const { order, port } = await open()
    await order({ plant1: '80', plant2: '0' })
    expect((await order({ plant1: '0', plant2: '80' })).status).toBe(409)
    const [{ payload }, ...others] = port.calls.map(({ body }) => Envelope.parse(body))
    validate(payload)
    expect([...['Qty', 'Plant1', 'Plant2'].flatMap((name) => texts(payload, name)), others]).toEqual([
      '80',
      '80',
      '0',
      [],
    ])
  })
})

describe("the warehouse's answer", () => {
  test('settles its own order, once', async () => {
    const { order, answer, statuses, visit } = await open()
    await order()
    await order({ key: randomUUID() })
    for (const body of [CONFIRMATION, CONFIRMATION, faultOf('late')])
      expect((await answer(body)).status).toBe(204)
    expect(await statuses()).toEqual(['sent', 'confirmed'])
    expect((await visit('/orders')).text).toContain('Warehouse order WO-7')
  })

  test("may follow a dead letter's notice, which leaves the outcome unknown", async () => {
    const { order, answer, statuses, port } = await open()
    await order()
    const notice = deathNotice(Buffer.from(port.calls[0].body), 'letter-1').toBytes()
    await answer(notice)
    expect(await statuses()).toEqual(['unknown'])
    await answer(CONFIRMATION)
    await answer(notice)
    expect(await statuses()).toEqual(['confirmed'])
  })

  test('may overtake the 202', async () => {
    const { order, answer, statuses, port } = await open()
    port.answer = async (request) => {
      await answer(CONFIRMATION)
      return queued(request)
    }
    await order()
    expect(await statuses()).toEqual(['confirmed'])
  })

  test('fails the order if it is a fault, and all stays text', async () => {
    const { order, answer, statuses, visit } = await open()
    await order({ part: MARKUP }, { sub: MARKUP })
    await answer(faultOf(`<![CDATA[${MARKUP}]]>`))
    expect(await statuses()).toEqual(['failed'])
    const { text } = await visit('/orders')
    expect(text.match(/&#60;img src=x&#62;/g)).toHaveLength(3)
    expect(text).not.toContain('<img')
    expect((await visit('/plants?order=1')).text.match(/(<|&#60;)img/g)).toEqual(Array(3).fill('&#60;img'))
  })

  test.each([
    ['no identity', 403, CONFIRMATION, { 'soapgate-identity': '' }],
    ["an employee's identity", 403, CONFIRMATION, {}, { aud: 'supplier-site' }],
    ['an expired identity', 403, CONFIRMATION, {}, { exp: 1 }],
    ['no Soapgate-Relates-To', 400, CONFIRMATION, { 'soapgate-relates-to': '' }],
    ['no XML', 400, 'confirmed'],
    ['no envelope', 400, '<confirmed/>'],
    ['an empty Body', 400, envelope('')],
    ['another element', 400, CONFIRMATION.replaceAll('orderConfirmation', 'other')],
    ['no order number', 400, CONFIRMATION.replace('WO-7', '')],
  ])('is refused with %s', async (_name, status, body, headers, caller) => {
    const { order, answer, statuses } = await open()
    await order()
    expect([(await answer(body, headers, caller)).status, await statuses()]).toEqual([status, ['sent']])
  })
})
