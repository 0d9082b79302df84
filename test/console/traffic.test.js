import { afterEach, expect, test } from 'vitest'
import { MAX_LOADS } from '../../src/gateway/console/state/history.ts'
import { Lookup } from '../../src/gateway/console/state/lookup.ts'
import { MAX_ACCEPTED, MAX_OTHERS, Recent } from '../../src/gateway/console/state/recent.ts'
import { PERIODS, Series } from '../../src/gateway/console/state/series.ts'
import { cleanUp, runGateway, servicePort } from '../support/gateway.js'
import { exchange, get, MARKUP, nextIn, rowsIn, unbound } from './support.js'

afterEach(cleanUp)

const REFUSED = {
  verdict: 'refused',
  code: 'SIGNATURE',
  reason: 'a digest differs',
  outcome: 'not-forwarded',
}

test('a call counts in its own bucket, port and period, and then falls out', () => {
  const [series, start, [minutes, hour]] = [new Series(), 1_800_000_000_000, PERIODS]
  series.add(exchange(), start)
  series.add(exchange(REFUSED), start + 5000)
  series.add(exchange({ port: 'other', code: 'TIMEOUT' }), start + 5000)
  const counts = (...all) => series.over(...all).map(({ counts }) => Object.values(counts).join(''))
  expect(counts(minutes, start + 5000).slice(-3)).toEqual(['0000', '1000', '0101'])
  expect(counts(minutes, start + 5000, 'other').slice(-2)).toEqual(['0000', '0100'])
  series.add(exchange(REFUSED), start + 300_000)
  expect(counts(minutes, start + 300_000).filter((one) => one !== '0000')).toEqual(['0101', '0001'])
  expect(new Set(counts(minutes, start + 600_000))).toEqual(new Set(['0000']))
  expect(counts(hour, start + 600_000).filter((one) => one !== '0000')).toEqual(['1101', '0001'])
})

test('percentiles are within 6%', () => {
  const series = new Series()
  for (let total = 0; total <= 1000; total++) series.add(exchange({ timings: { total } }), 1e12)
  const bucket = series.over(PERIODS[0], 1e12).at(-1)
  for (const share of [0.5, 0.95])
    expect(Math.abs(bucket.percentile(share) / (1000 * share) - 1)).toBeLessThan(0.06)
})

test('the latest records are bounded in number and size, and accepted calls do not push a refusal out', () => {
  const recent = new Recent()
  const refusal = exchange(REFUSED)
  recent.add(refusal)
  for (let at = 0; at < 3 * MAX_ACCEPTED; at++) recent.add(exchange())
  expect([...recent.summaries()]).toHaveLength(MAX_ACCEPTED + 1)
  const assertions = Array(100).fill({
    name: 'x',
    message: 'request',
    result: 'met',
    reason: 'x'.repeat(1000),
  })
  for (let at = 0; at < 100; at++) recent.add(exchange({ operation: 'x'.repeat(100_000), assertions }))
  const held = [...recent.summaries()]
  expect(held.length).toBeLessThan(50)
  expect(held[0][1].operation.length).toBeLessThan(300)
  expect(recent.get(refusal.id)).toEqual(refusal)
  for (let at = 0; at < MAX_OTHERS; at++) recent.add(exchange(REFUSED))
  expect(recent.get(refusal.id)).toBeUndefined()
})

test('the list is filtered and paged, newest first', async () => {
  const { events, read } = await unbound()
  for (let at = 0; at < 210; at++)
    events.emit('exchange', exchange({ operation: `op${at}.`, ...(at % 3 === 0 && REFUSED) }))
  events.emit('exchange', exchange({ port: 'other', subject: 'CN=Ann', code: 'TIMEOUT' }))
  const first = await read('/?verdict=refused')
  const second = await read(nextIn(first))
  expect([...rowsIn(first), ...rowsIn(second)].map((row) => row.split('|')[3])).toEqual(
    Array.from({ length: 70 }, (_, at) => `op${207 - 3 * at}.`),
  )
  expect(nextIn(second)).toBeUndefined()
  for (const query of ['port=other', 'verdict=failed', 'search=cn%3Dann'])
    expect(rowsIn(await read(`/?${query}`))).toEqual([expect.stringContaining('|failed|other|echo CN=Ann|')])
  expect(await read('/?search=nothing')).toContain('No recent call matches')
  expect(rowsIn(await read('/?after=x&period=y&verdict=z'))).toHaveLength(50)
})

test('every field of a record or a load, and of the query, stays text', async () => {
  const { events, read } = await unbound()
  const assertions = [
    { name: MARKUP, message: 'request', result: 'unmet', reason: MARKUP, evidence: { [MARKUP]: [MARKUP] } },
  ]
  const fields = Object.fromEntries(
    ['port', 'operation', 'code', 'reason', 'remote', 'trace'].map((name) => [name, MARKUP]),
  )
  const record = exchange({ ...fields, subject: `${MARKUP}\u202e\n`, assertions })
  events.emit('exchange', record)
  for (const event of ['reload', 'reload-refused'])
    events.emit('config', { time: record.time, event, reason: MARKUP, changes: [MARKUP], ports: [] })
  const query = new URLSearchParams({ search: MARKUP, port: MARKUP })
  for (const path of [
    '/',
    '/?live=1',
    `/?${query}`,
    `/sequences?${query}`,
    `/record?id=${record.id}`,
    '/config',
  ]) {
    const page = await read(path)
    expect(page, path).toContain('&#60;img src=x')
    expect(page, path).not.toMatch(/<img|<script>alert|\u202e/)
  }
  expect(await read('/')).toContain('\\u202e\\u000a')
})

test('a record from before a restart is found in the log, by its id or the whole fault', async () => {
  const first = await servicePort({ policies: ['DSig'] })
  const { record, body } = await first.call('service')
  await first.close()
  const gateway = await runGateway(first.file)
  const find = (id) => get(gateway, `/record?${new URLSearchParams({ id })}`)
  for (const given of [` ${record.id.toUpperCase()} `, body]) {
    const page = await find(given)
    expect(page.body).toContain(record.code)
    expect(rowsIn(page.body).map((row) => row.split('|', 2))).toEqual(
      record.assertions.map(({ result, name }) => [result, name]),
    )
  }
  expect((await find(exchange().id)).status).toBe(404)
  expect((await find('../secrets')).status).toBe(400)

  const lookup = new Lookup()
  const found = await Promise.all(
    [record.id, exchange().id, record.id].map((id) => lookup.find(id, gateway.config)),
  )
  expect(found).toEqual([record, 'busy', record])
  const cut = lookup.find(record.id, gateway.config)
  lookup.close()
  await expect(cut).rejects.toThrow('stopping')
})

test('refused reloads do not push out the load that is in force', async () => {
  const { events, read } = await unbound()
  const load = { time: new Date().toISOString(), reason: 'no', changes: [], ports: [] }
  events.emit('config', { ...load, event: 'start' })
  for (let at = 0; at < 2 * MAX_LOADS; at++) events.emit('config', { ...load, event: 'reload-refused' })
  const rows = rowsIn(await read('/config'))
  expect([rows.length, rows.at(-1)]).toEqual([MAX_LOADS, expect.stringContaining('started in force')])
})
