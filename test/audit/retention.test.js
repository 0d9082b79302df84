import { readFileSync, rmSync, utimesSync, writeFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { AuditLog } from '../../src/audit/index.ts'
import { chainFiles, exchange, newFolder, range, readAll, writeAll } from './samples.js'
import { claimsOf, editLines, eventually, key, problemsOf, rewrite, save, verify } from './signed.js'

const DAY = 86_400_000
const aged = (n, days) => exchange(n, { time: new Date(Date.now() - days * DAY).toISOString() })
const ids = async (folder) => (await readAll(folder)).map(({ id }) => id)

/** Three files of three records. The first five are older than the 30 days that are kept. */
async function oldLog() {
  const folder = newFolder()
  await writeAll(
    folder,
    range(9).map((n) => aged(n, n < 5 ? 40 : 0)),
    { key, maxFileBytes: 1200 },
  )
  return folder
}

/** Runs a log with retention until `done` passes. It gets the warnings. */
async function retain(folder, done) {
  const warnings = []
  const log = await AuditLog.open(folder, { key, retention: 30 * DAY, warn: (text) => warnings.push(text) })
  await eventually(() => done(warnings)).finally(() => log.close())
}

const leaving = (folder, count) => () => expect(chainFiles(folder)).toHaveLength(count)

test('removes only files that are wholly too old, by their records, and the log stays provable', async () => {
  const folder = await oldLog()
  for (const file of chainFiles(folder)) utimesSync(file, 0, 0)
  await retain(folder, leaving(folder, 2))
  expect(await ids(folder)).toEqual(range(6).map((n) => `id-${n + 3}`))
  expect(await verify(folder)).toMatchObject({ ok: true, records: 6, chains: [{ pruned: { records: 3 } }] })
})

test.each([
  ['the next file removed by hand', (folder) => rmSync(chainFiles(folder)[0]), /missing/],
  [
    'the next line removed by hand',
    (folder) => editLines(chainFiles(folder)[0], (lines) => lines.slice(1)),
    /4 is due/,
  ],
  ['a rewrite of what is left', (folder) => rewrite(folder, () => ({ subject: 'Eve' })), /rewritten/],
])('after retention, finds %s', async (_, tamper, problem) => {
  const folder = await oldLog()
  await retain(folder, leaving(folder, 2))
  tamper(folder)
  expect(await problemsOf(folder)).toMatch(problem)
})

test.each([
  ['a removed file', (folder) => rmSync(chainFiles(folder)[0])],
  ['an edit', (folder) => editLines(chainFiles(folder)[0], ([a, b, c]) => [a.replace('Joe', 'Eve'), b, c])],
])('stops at %s, and does not sign it away', async (_, tamper) => {
  const folder = await oldLog()
  tamper(folder)
  const files = chainFiles(folder)
  await retain(folder, (warnings) => expect(warnings[0]).toMatch(/^Retention stops at/))
  expect(chainFiles(folder)).toEqual(files)
  expect((await verify(folder)).ok).toBe(false)
})

test('records that are backdated to have them removed leave the chain broken', async () => {
  const folder = await oldLog()
  const last = chainFiles(folder)[2]
  const original = readFileSync(last)
  rewrite(folder, () => ({ time: aged(0, 40).time }))
  writeFileSync(last, original)
  await retain(folder, leaving(folder, 1))
  expect(await problemsOf(folder)).toMatch(/altered/)
})

test('a file that was signed away and is still there must be the true one', async () => {
  const folder = await oldLog()
  const [first] = chainFiles(folder)
  const original = readFileSync(first, 'utf8')
  await retain(folder, leaving(folder, 2))
  writeFileSync(first, original.replace(/Joe(?=.*\n$)/, 'Eve'))
  expect(await problemsOf(folder)).toMatch(/not the one that retention signed/)
  writeFileSync(first, original)
  expect(await verify(folder)).toMatchObject({ ok: true, records: 9 })
  await retain(folder, leaving(folder, 2))
})

test('empties quiet chains, also those that nobody holds, and they go on from there', async () => {
  const folder = newFolder()
  const log = await AuditLog.open(folder, { key })
  const saved = [save(folder)]
  await writeAll(folder, [aged(0, 40), aged(1, 40)], { key })
  saved.push(save(folder, 1))
  log.write(aged(2, 40))
  await log.close()
  await retain(folder, async () => expect(await ids(folder)).toEqual([]))
  expect(claimsOf(folder, 1)).toMatchObject({ closed: true, pruned: { seq: 2 } })
  await writeAll(folder, [aged(3, 0)], { key })
  expect(await readAll(folder)).toMatchObject([{ chain: 0, seq: 2 }])
  expect(await verify(folder, { saved })).toMatchObject({
    ok: true,
    records: 1,
    saved: { compared: 1, outlived: 1 },
  })
})

test('raises no alarm while logs are written, rotated, signed and pruned', async () => {
  const folder = newFolder()
  const warnings = []
  const options = {
    key,
    maxFileBytes: 3000,
    checkpointEvery: 5,
    retention: 100,
    warn: (text) => warnings.push(text),
  }
  const logs = [await AuditLog.open(folder, options), await AuditLog.open(folder, options)]
  let n = 0
  const timer = setInterval(() => logs[n % 2].write(aged(n++, 0)), 2)
  try {
    do expect(await problemsOf(folder)).toBe('')
    while ((claimsOf(folder).pruned?.seq ?? 0) < 60)
  } finally {
    clearInterval(timer)
    for (const log of logs) await log.close()
  }
  expect([await problemsOf(folder), warnings]).toEqual(['', []])
})
