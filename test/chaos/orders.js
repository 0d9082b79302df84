// An application sends numbered orders to the warehouse, over a bad link, while the processes on the way are killed.
import { execFile } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { Agent, request } from 'undici'
import { expect } from 'vitest'
import { readWarehouseOrders } from '../../src/backends/warehouse/index.ts'
import { warehouseOrder } from '../../src/backends/warehouse/vocabulary.ts'
import { toXml } from '../../src/xml/index.ts'
import { envelope } from '../support/gateway.js'
import { testKeys } from '../support/keys.js'
import { lossyProxy } from '../support/lossy.js'
import { killSchedule, startRig } from './rig/index.js'

const path = (relative) => fileURLToPath(new URL(relative, import.meta.url))

const PORT = 'warehouse-orders'
const BOTH_ENDS = {
  path: '/orders',
  wsdl: path('../../examples/car-parts/warehouse-order.wsdl'),
  policies: ['DSig', 'Encrypt', 'SecureConversation', 'ReliableMsg'],
  reliability: { retryAfter: '10ms', retryAtMost: '100ms' },
}
const LOSS = { dropRequest: 0.2, dropReply: 0.2 }
/** The application keeps at most this far ahead of the warehouse, so that each kill finds every process at work. */
const LEAD = 40

const orderOf = (number) =>
  envelope(
    toXml(
      warehouseOrder({
        date: '2004-03-15',
        originator: 'urn:chaos',
        customerId: `order-${number}`,
        itemNo: '18440-OFl',
        quantity: 1,
      }),
    ),
  )
const numberIn = (text) => Number(/order-(\d+)/.exec(text)[1])
const stepsBack = (numbers) => numbers.filter((number, at) => number < numbers[at - 1]).length

async function startRoute(rig, seed) {
  const [client, service, warehouse] = [await rig.gateway(), await rig.gateway(), await rig.backend()]
  const data = rig.folder()
  const link = rig.own(await lossyProxy(service.urls.public, { seed, ...LOSS }))
  // It loses nothing. It shows the repeats that the warehouse's own deduplication would hide.
  const tap = rig.own(await lossyProxy(warehouse.urls.public))
  const inbound = { ...BOTH_ENDS, key: 'service', backend: `${tap.url}/warehouse/orders-svc` }
  const outbound = {
    ...BOTH_ENDS,
    key: 'client',
    partner: `${link.url}/orders`,
    peer: testKeys().service.certFile,
  }
  await Promise.all([
    warehouse.start(new URL('warehouse.js', import.meta.url), data, `${service.urls.admin}/jwks.json`),
    service.start({ ports: { [PORT]: inbound } }, PORT),
    client.start({ ports: { [PORT]: outbound } }, PORT),
  ])
  return { client, service, warehouse, data, link, tap }
}

/** What `soapgate sequences` says of a gateway. */
async function leftIn({ file }) {
  const args = [path('../../dist/cli/main.js'), 'sequences', file, '--json']
  const [{ sequences, queues, deadLetters }] = JSON.parse(
    (await promisify(execFile)(process.execPath, args)).stdout,
  )
  return { backlog: [...sequences, ...queues].reduce((sum, one) => sum + one.backlog, 0), deadLetters }
}

export async function ordersSurvive({ store, orders, kills, seed }) {
  const began = performance.now()
  const rig = await startRig(store)
  const { client, service, warehouse, data, link, tap } = await startRoute(rig, seed)
  const schedule = killSchedule({ seed, kills, steps: orders, victims: { client, service, warehouse } })
  const dispatcher = rig.own(new Agent())
  const answered = ({ answer }) => answer?.status === 200
  const reached = () => numberIn(tap.calls.findLast(answered)?.body ?? 'order-0')

  let calls = 0
  async function place(number) {
    calls++
    const headers = { 'content-type': 'text/xml', 'idempotency-key': `order-${number}` }
    const options = { method: 'POST', headers, body: orderOf(number), dispatcher }
    const answer = await request(`${client.urls.internal}/orders`, options).catch(() => undefined)
    await answer?.body.dump()
    return answer?.statusCode === 202
  }

  for (let number = 1; number <= orders; number++) {
    await rig.until(`order ${number - LEAD} to arrive`, () => reached() >= number - LEAD)
    await schedule.reach(number)
    await rig.until(`order ${number} to be accepted`, () => place(number))
  }
  await schedule.finished()
  const left = await rig.until('both gateways to drain', async () => {
    // The sender comes first, since a message moves from it to the other.
    const both = [await leftIn(client), await leftIn(service)]
    return both.every(({ backlog }) => backlog === 0) && both
  })

  const applied = readWarehouseOrders(data)
    .filter(({ refusal }) => !refusal)
    .map(({ customerId }) => numberIn(customerId))
  const deliveries = tap.calls.filter(answered).map(({ body }) => numberIn(body))
  const distinct = new Set(applied).size
  const verdict = {
    lost: orders - distinct,
    appliedTwice: applied.length - distinct,
    outOfOrder: stepsBack(applied),
    deadLetters: left.flatMap(({ deadLetters }) => deadLetters),
  }
  const redeliveries = deliveries.length - new Set(deliveries).size
  const { counts } = schedule
  const { requests, dropRequest, dropReply } = link.counts
  console.log(
    [
      `${orders} orders on ${store}, seed ${seed}, in ${Math.round((performance.now() - began) / 1000)} s`,
      `  kills: client ${counts.client}, service ${counts.service}, warehouse ${counts.warehouse}; leases taken over by the other node: ${client.takeovers + service.takeovers}`,
      `  application: ${calls - orders} calls repeated`,
      `  link: ${requests} requests, ${dropRequest} of them lost, and ${dropReply} replies`,
      `  warehouse: ${tap.calls.length - deliveries.length} deliveries failed, ${redeliveries} redelivered after its answer`,
      `  lost ${verdict.lost}, applied twice ${verdict.appliedTwice}, out of order ${verdict.outOfOrder}, dead letters ${verdict.deadLetters.length}`,
    ].join('\n'),
  )

  expect(verdict).toEqual({ lost: 0, appliedTwice: 0, outOfOrder: 0, deadLetters: [] })
  expect(stepsBack(deliveries)).toBe(0)
  // Only a crash between the warehouse's answer and the record of it repeats a delivery, and then only that one.
  expect(redeliveries).toBeLessThanOrEqual(counts.service)
  expect(counts.client + counts.service + counts.warehouse).toBe(kills)
  expect(client.takeovers + service.takeovers).toBe(store === 'postgres' ? counts.client + counts.service : 0)
  expect(dropRequest / requests).toBeGreaterThan(0.15)
}
