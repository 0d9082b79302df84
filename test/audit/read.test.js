import { createHash } from 'node:crypto'
import { appendFileSync, copyFileSync, rmSync, writeFileSync } from 'node:fs'
import { describe, expect, test } from 'vitest'
import { AuditLog, formatJson, formatRecord, verifyChains } from '../../src/audit/index.ts'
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

describe('reading', () => {
  test('finds nothing in a folder that does not exist yet', async () => {
    expect(await readAll(newFolder())).toEqual([])
    expect(await verifyChains(newFolder())).toEqual({ records: 0, problems: [] })
  })

  test('merges chains in time order, though exchanges end out of order', async () => {
    const folder = newFolder()
    const logs = [await AuditLog.open(folder), await AuditLog.open(folder, { maxFileBytes: 500_000 })]
    const endOf = (n) => n + (n % 7) * 100
    for (const n of range(12_000).sort((a, b) => endOf(a) - endOf(b))) logs[n % 3 ? 0 : 1].write(exchange(n))
    for (const log of logs) await log.close()
    expect((await readAll(folder)).map(({ id }) => id)).toEqual(range(12_000).map((n) => `id-${n}`))
  })

  test.each([
    [{ port: 'orders' }, [1, 3]],
    [{ operation: 'sell' }, [2]],
    [{ subject: 'CN=Ann' }, [2]],
    [{ subject: 'CN=' }, []],
    [{ verdict: 'refused', port: 'orders' }, [3]],
    [{ id: 'id-0', port: undefined }, [0]],
    [{ since: START + 1000, until: START + 2000 }, [1, 2]],
  ])('filters by %j', async (filter, expected) => {
    const folder = newFolder()
    await writeAll(folder, [
      exchange(0),
      exchange(1, { port: 'orders' }),
      exchange(2, { operation: 'sell', subject: 'CN=Ann', verdict: 'refused' }),
      exchange(3, { port: 'orders', subject: null, verdict: 'refused' }),
    ])
    expect((await readAll(folder, filter)).map(({ id }) => id)).toEqual(expected.map((n) => `id-${n}`))
  })

  test('passes over lines of other types, which still belong to the chain', async () => {
    const folder = newFolder()
    await writeAll(folder, [exchange(1)])
    const [file] = chainFiles(folder)
    const prev = createHash('sha256').update(linesOf(file)[0]).digest('hex')
    appendFileSync(file, `${JSON.stringify({ v: 1, chain: 0, seq: 2, prev, type: 'note' })}\n`)
    await writeAll(folder, [exchange(2)])
    expect((await readAll(folder)).map(({ seq }) => seq)).toEqual([1, 3])
    expect(await verifyChains(folder)).toEqual({ records: 3, problems: [] })
  })
})

describe('verifying', () => {
  const rewrite = (change) => (file) => writeFileSync(file, `${change(linesOf(file)).join('\n')}\n`)

  // Each case damages one of three files of three lines, and gives the first problem's file and line.
  test.each([
    ['an edit', 1, rewrite(([a, b, c]) => [a, b.replace('Joe', 'Eve'), c]), 1, 3, /altered/],
    ['a space at the end of a file', 0, rewrite(([a, b, c]) => [a, b, `${c} `]), 1, 1, /altered/],
    ['a deletion', 1, rewrite(([a, , c]) => [a, c]), 1, 2, /record 6 stands where 5 is due/],
    ['a reordering', 2, rewrite(([a, b, c]) => [a, c, b]), 2, 2, /reordered/],
    ['a repeat', 2, rewrite(([a, b, c]) => [a, b, c, c]), 2, 4, /added/],
    ['a cut at the start', 0, rewrite(([, b, c]) => [b, c]), 0, 1, /where 1 is due/],
    ['a cut at the end of a file', 0, rewrite(([a, b]) => [a, b]), 1, 1, /missing/],
    ['a line that is no record', 2, rewrite(([a, , c]) => [a, 'null', c]), 2, 2, /not an audit record/],
    ['a missing first file', 0, rmSync, 1, 1, /missing/],
    ['a missing middle file', 1, rmSync, 2, 1, /missing/],
    ['a torn line in an older file', 1, (file) => appendFileSync(file, '{"v'), 1, 4, /incomplete/],
  ])('finds %s', async (_, target, damage, file, line, problem) => {
    const folder = newFolder()
    await writeAll(folder, exchanges(9), { maxFileBytes: 1200 })
    const files = chainFiles(folder)
    expect(files.map((each) => linesOf(each).length)).toEqual([3, 3, 3])
    damage(files[target])
    const { problems } = await verifyChains(folder)
    expect(problems[0]).toEqual({ file: files[file], line, problem: expect.stringMatching(problem) })
  })

  test('finds a file copied from another chain', async () => {
    const folder = newFolder()
    await writeAll(folder, exchanges(1))
    const [file] = chainFiles(folder)
    copyFileSync(file, file.replace('chain-0', 'chain-1'))
    expect((await verifyChains(folder)).problems).toMatchObject([
      { problem: expect.stringMatching(/another/) },
    ])
  })
})

describe('formatting', () => {
  test('shows the verdict, the reason and each assertion', () => {
    const refusal = { verdict: 'refused', code: 'REPLAY', reason: 'Seen before.', outcome: 'not-forwarded' }
    expect(formatRecord(exchange(0, { ...refusal, status: null })).split('\n')).toEqual([
      '2030-01-01T00:00:00.000Z refused purchase operation=buy subject="CN=Joe" outcome=not-forwarded remote=127.0.0.1 id=id-0',
      '  REPLAY: Seen before.',
      '  request met       SignedParts parts=[Body]',
    ])
  })

  test("keeps a caller's text from steering the terminal or forging a line", () => {
    const text = 'é\x1b[2J\r\n\x7f\x9b\u2028\u202e\u{e0041}'
    const assertions = [
      { name: text, message: 'reply', result: 'unmet', reason: text, evidence: { [text]: [text] } },
    ]
    const record = exchange(0, { operation: text, subject: text, reason: text, remote: text, assertions })
    expect(formatRecord(record)).toMatch(/^[ -~é]+\n[ -~é]+\n[ -~é]+$/)
    expect(formatJson(record)).toMatch(/^[ -~é]+$/)
    expect(JSON.parse(formatJson(record))).toEqual(record)
  })
})
