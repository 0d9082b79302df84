import { appendFileSync, renameSync, statSync } from 'node:fs'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { AuditLog, csvRow, formatConfig, readEntries } from '../../src/audit/index.ts'
import {
  chainFiles,
  exchange,
  exchanges,
  linesOf,
  newFolder,
  range,
  readAll,
  START,
  writeAll,
} from './samples.js'
import { eventually } from './signed.js'

const PORT = { name: 'purchase', mode: 'monitor', policies: { buy: 'c0ffee' }, certificates: ['ab'] }
const config = (more) => ({
  time: new Date(START + 500).toISOString(),
  id: 'config-1',
  event: 'reload',
  file: 'gateway.yaml',
  reason: null,
  changes: ['port purchase: the mode is now monitor'],
  ports: [PORT],
  ...more,
})

async function entriesOf(folder, filter) {
  const entries = []
  for await (const entry of readEntries(folder, filter)) entries.push(entry)
  return entries
}

async function withConfig(record) {
  const folder = newFolder()
  const log = await AuditLog.open(folder)
  log.write(exchange(0))
  log.writeConfig(record)
  log.write(exchange(1))
  await log.close()
  return folder
}

describe('config records', () => {
  test.each([
    [{}, ['id-0', 'config-1', 'id-1']],
    [{ since: START + 1 }, ['config-1', 'id-1']],
    [{ id: 'config-1' }, ['config-1']],
    [{ port: 'purchase' }, ['id-0', 'id-1']],
    [{ verdict: 'accepted' }, ['id-0', 'id-1']],
    [{ type: 'exchange' }, ['id-0', 'id-1']],
    [{ type: 'config', port: 'purchase' }, ['config-1']],
    [{ type: 'config', port: 'other' }, []],
  ])('%j gives %j', async (filter, ids) => {
    expect((await entriesOf(await withConfig(config()), filter)).map(({ id }) => id)).toEqual(ids)
  })

  test('are kept whole, hidden from readers of exchanges, and printed safely', async () => {
    const record = config({ reason: 'bad\x1b[2J\n  Fix: mend it' })
    const folder = await withConfig(record)
    expect(await readAll(folder)).toHaveLength(2)
    const [entry] = await entriesOf(folder, { type: 'config' })
    expect(entry).toMatchObject(record)
    expect(formatConfig(entry).split('\n')).toEqual([
      '2030-01-01T00:00:00.500Z config reload file=gateway.yaml ports=1 monitor=[purchase] id=config-1',
      '  bad\\u001b[2J',
      '    Fix: mend it',
      '  port purchase: the mode is now monitor',
    ])
  })

  test('are bounded, and say what they leave out', async () => {
    const policies = Object.fromEntries(range(100).map((n) => [`operation-${n}`, 'a'.repeat(64)]))
    const ports = range(200).map((n) => ({ ...PORT, name: `port-${n}`, policies }))
    const long = 'x'.repeat(1e5)
    const folder = await withConfig(config({ ports, reason: long, changes: Array(500).fill(long) }))
    expect(statSync(chainFiles(folder)[0]).size).toBeLessThan(400_000)
    const [entry] = await entriesOf(folder, { type: 'config' })
    expect([entry.ports.length, entry.changes.at(-1)]).toEqual([200, '…[400 more]'])
    expect(entry.omitted + entry.ports.flatMap((port) => Object.keys(port.policies)).length).toBe(20_000)
  })
})

describe('filtering', () => {
  test.each(['CN="Zoë" \\ 😀', 'a\u202e\u2028\x7f\n', '\ud800', ''])(
    'finds the subject %j',
    async (subject) => {
      const folder = newFolder()
      const assertions = [{ name: 'Token', message: 'request', result: 'met', evidence: { subject } }]
      await writeAll(folder, [exchange(0, { subject }), exchange(1, { assertions })])
      expect(await readAll(folder, { subject })).toMatchObject([{ id: 'id-0' }])
    },
  )

  test('parses only the lines that can match', async () => {
    const folder = newFolder()
    await writeAll(folder, exchanges(50))
    const parse = vi.spyOn(JSON, 'parse')
    onTestFinished(() => parse.mockRestore())
    const found = [
      ...(await readAll(folder, { id: 'id-7' })),
      ...(await readAll(folder, { since: START + 49_000 })),
    ]
    expect(found.map(({ id }) => id)).toEqual(['id-7', 'id-49'])
    expect(parse.mock.calls.filter(([text]) => String(text).includes('"prev"'))).toHaveLength(2)
  })

  test('keeps long lines whole and in order when they overflow its buffers', async () => {
    const folder = newFolder()
    const reason = 'x'.repeat(1000)
    const assertions = Array(200).fill({ name: 'Long', message: 'request', result: 'unmet', reason })
    await writeAll(
      folder,
      range(100).map((n) => exchange(n ^ 1, { assertions })),
    )
    const read = (await readAll(folder)).map((record) => `${record.id} ${record.assertions.length}`)
    expect(read).toEqual(range(100).map((n) => `id-${n} 200`))
  })
})

test('follows across rotation, new chains, half-written lines and a folder that is moved away', async () => {
  const folder = newFolder()
  const stop = new AbortController()
  const seen = []
  const following = (async () => {
    for await (const { id } of readEntries(folder, {}, { follow: stop.signal })) seen.push(id)
  })()
  const reach = (count) => eventually(() => expect(seen).toEqual(range(count).map((n) => `id-${n}`)))

  const log = await AuditLog.open(folder, { maxFileBytes: 1200 })
  log.write(exchange(0))
  await reach(1)
  for (const n of range(8)) log.write(exchange(n + 1))
  await reach(9)
  const file = chainFiles(folder).at(-1)
  const line = `${linesOf(file).at(-1).replace('id-8', 'id-10')}\n`
  appendFileSync(file, line.slice(0, 200))
  await writeAll(folder, [exchange(9)])
  await reach(10)
  appendFileSync(file, line.slice(200))
  await reach(11)
  await log.close()
  renameSync(folder, `${folder}.old`)
  await writeAll(folder, [exchange(11)])
  await reach(12)
  stop.abort()
  await following
})

test.each([
  ['=1+1', `"'=1+1"`],
  ['+1', `"'+1"`],
  ['-1', `"'-1"`],
  ['@SUM(A1)', `"'@SUM(A1)"`],
  ['  ＝1', `"'  ＝1"`],
  ['\t=1', '"\\u0009=1"'],
  ['a;=1', `"a;'=1"`],
  ['a",=1\r\n=2', '"a"",=1\\u000d\\u000a=2"'],
  ['CN=Joe-Ann, <b>', '"CN=Joe-Ann, <b>"'],
])('the CSV cell for %j is %s', (subject, cell) => {
  expect(csvRow({ type: 'exchange', ...exchange(0, { subject }) })).toContain(`"buy",${cell},"accepted"`)
})
