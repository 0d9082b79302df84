import { afterAll, expect, test } from 'vitest'
import { verifyChains } from '../../src/audit/index.ts'
import { compileForChildren } from '../store/child.js'
import { chainFiles, exchange, newFolder, outcomes, range, readAll, writeAll } from './samples.js'
import { key, verify } from './signed.js'

const children = compileForChildren('audit')
afterAll(children.remove)

const inChild = (folder, script, { maxFileBytes, fileBlocks, signed } = {}) =>
  children.start(
    `import { createPrivateKey } from 'node:crypto'
     import { readFileSync, writeSync } from 'node:fs'
     import { AuditLog } from './audit/index.js'
     const print = (text) => writeSync(1, text + '\\n')
     const exchange = (id) => ({ ...${JSON.stringify(exchange(0))}, id })
     const key = ${signed} && createPrivateKey(${JSON.stringify(key.export({ type: 'pkcs8', format: 'pem' }))})
     const log = await AuditLog.open(${JSON.stringify(folder)}, { maxFileBytes: ${maxFileBytes}, key, checkpointEvery: 1 })
     ${script}`,
    { fileBlocks },
  )

test('after kill -9 every forwarded exchange has exactly one record, and the log verifies', async () => {
  const folder = newFolder()
  const printed = []
  for (const round of range(3)) {
    const workers = range(3).map((worker) => {
      const script = `
        log.begin(exchange('slow-${round}-${worker}'))
        for (let n = 0; ; n++) {
          const record = exchange('${round}-${worker}-' + n)
          log.begin(record)
          print(record.id + ' forwarded')
          log.write(record)
          print(record.id + ' answered')
          await new Promise(setImmediate)
        }`
      return inChild(folder, script, { maxFileBytes: 10_000, signed: true })
    })
    await Promise.all(workers.map((worker) => worker.printed(100)))
    for (const { lines } of await Promise.all(workers.map((worker) => worker.kill()))) printed.push(...lines)
    expect((await verify(folder)).problems).toEqual([])
  }
  // One process takes over from three.
  await writeAll(folder, [], { key })

  const records = await readAll(folder)
  const outcomeOf = new Map(records.map(({ id, outcome }) => [id, outcome]))
  expect(outcomeOf.size).toBe(records.length)
  for (const [id, stage] of printed.map((line) => line.split(' '))) {
    expect(stage === 'answered' ? ['reply'] : ['reply', 'unknown']).toContain(outcomeOf.get(id))
  }
  const slow = records.filter(({ id }) => id.startsWith('slow'))
  expect(slow).toMatchObject(Array(9).fill({ outcome: 'unknown', code: 'INTERRUPTED', subject: 'CN=Joe' }))
  expect(await verify(folder)).toMatchObject({ records: records.length, problems: [] })
})

test("leaves a live process's chain alone, and takes it over once that is killed", async () => {
  const folder = newFolder()
  const child = inChild(folder, "log.begin(exchange('held')); print('ready'); readFileSync(0)")
  await child.printed(1)
  await writeAll(folder, [exchange(1)])
  expect(await outcomes(folder)).toEqual(['id-1 reply'])
  await child.kill()
  await writeAll(folder, [exchange(2)])
  expect((await readAll(folder)).map(({ id, chain }) => `${id} ${chain}`)).toEqual([
    'held 0',
    'id-1 1',
    'id-2 0',
  ])
  expect(chainFiles(folder)).toHaveLength(2)
})

test('a real short write leaves no torn line, and an open log does not keep a process alive', async () => {
  const folder = newFolder()
  const script = `
    try {
      for (let n = 0; ; n++) {
        log.begin(exchange('id-' + n))
        print('forwarded')
        log.write(exchange('id-' + n))
      }
    } catch (error) {
      print(error.cause.code)
    }`
  const { code, lines } = await inChild(folder, script, { fileBlocks: 16 }).ended
  expect([code, lines.pop()]).toEqual([0, 'EFBIG'])
  expect(await verifyChains(folder)).toEqual({ records: lines.length - 1, problems: [] })
  await writeAll(folder, [])
  expect((await outcomes(folder)).at(-1)).toBe(`id-${lines.length - 1} unknown`)
})
