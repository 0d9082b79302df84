import {
  appendFileSync,
  copyFileSync,
  cpSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs'
import { join } from 'node:path'
import { CompactSign, compactVerify } from 'jose'
import { describe, expect, test } from 'vitest'
import { AuditLog } from '../../src/audit/index.ts'
import { chainFiles, exchange, exchanges, linesOf, newFolder, range, readAll, writeAll } from './samples.js'
import {
  checkpointFile,
  claimsOf,
  editLines,
  eventually,
  hashOf,
  key,
  newKeys,
  problemsOf,
  publicKey,
  rewrite,
  save,
  tokenOf,
  verify,
} from './signed.js'

const NEVER = 1e9

/** Chain 0 has three files of three records, and chain 1 has one record. */
async function twoChains() {
  const folder = newFolder()
  const first = await AuditLog.open(folder, { key, maxFileBytes: 1200 })
  await writeAll(folder, [exchange(9)], { key })
  for (const record of exchanges(9)) first.write(record)
  await first.close()
  return folder
}

const removeChain = (folder, chain) => {
  for (const name of readdirSync(folder)) if (name.startsWith(`chain-${chain}.`)) rmSync(join(folder, name))
}
const inFile = (at, change) => (folder) => editLines(chainFiles(folder)[at], change)
const forgedAfter = (line) =>
  JSON.stringify({ ...JSON.parse(line), seq: JSON.parse(line).seq + 1, prev: hashOf(line) })
const resign = async (folder, header, signer) => {
  const payload = Buffer.from(JSON.stringify(claimsOf(folder)))
  writeFileSync(
    checkpointFile(folder),
    await new CompactSign(payload).setProtectedHeader(header).sign(signer),
  )
}

describe('signing', () => {
  test('a closed log is whole, and its checkpoint is a plain JWS over the last line', async () => {
    const folder = await twoChains()
    expect(await verify(folder)).toMatchObject({ ok: true, records: 10, unsigned: 0, problems: [] })
    const { payload } = await compactVerify(tokenOf(folder), publicKey)
    const hash = hashOf(linesOf(chainFiles(folder)[2]).at(-1))
    expect(JSON.parse(Buffer.from(payload))).toMatchObject({
      chain: 0,
      seq: 9,
      hash,
      closed: true,
      chains: [0, 1],
    })
  })

  test('counts what follows the last checkpoint, and signs after a rotation', async () => {
    const folder = newFolder()
    const log = await AuditLog.open(folder, { key, checkpointEvery: NEVER, maxFileBytes: 1200 })
    for (const record of exchanges(3)) log.write(record)
    expect(await verify(folder)).toMatchObject({ ok: true, records: 3, unsigned: 3 })
    log.write(exchange(3))
    await eventually(async () =>
      expect(await verify(folder)).toMatchObject({ ok: true, records: 4, unsigned: 0 }),
    )
    await log.close()
  })

  test('signs periodically, and goes on after it could not', async () => {
    const folder = newFolder()
    const warnings = []
    const log = await AuditLog.open(folder, { key, checkpointEvery: 5, warn: (text) => warnings.push(text) })
    mkdirSync(`${checkpointFile(folder)}.new`)
    log.write(exchange(0))
    await eventually(() => expect(warnings[0]).toMatch(/^Cannot sign the audit log/))
    rmSync(`${checkpointFile(folder)}.new`, { recursive: true })
    await eventually(() => expect(claimsOf(folder)).toMatchObject({ seq: 1, closed: false }))
    await log.close()
  })

  test('a new key starts a new chain, and the two keys together verify the log', async () => {
    const folder = await twoChains()
    const next = newKeys()
    await writeAll(folder, [exchange(10)], { key: next.privateKey })
    expect((await readAll(folder, { id: 'id-10' }))[0].chain).toBe(2)
    expect(await verify(folder, { keys: [publicKey, next.publicKey] })).toMatchObject({
      ok: true,
      records: 11,
    })
    expect(await problemsOf(folder)).toMatch(/another key/)
  })

  test('a torn last line is no alarm, before or after it is mended', async () => {
    const folder = await twoChains()
    appendFileSync(chainFiles(folder)[2], '{"v":1,"chain":0,"se')
    expect(await verify(folder)).toMatchObject({ ok: true, chains: [{ torn: true }, { torn: false }] })
    await writeAll(folder, [exchange(10)], { key })
    expect(await verify(folder)).toMatchObject({ ok: true, chains: [{ torn: false, records: 10 }, {}] })
  })
})

describe('tampering', () => {
  test.each([
    ['an edit', inFile(1, ([a, b, c]) => [a, b.replace('Joe', 'Eve'), c]), /altered/],
    [
      'an edit of the last line',
      inFile(2, ([a, b, c]) => [a, b, c.replace('Joe', 'Eve')]),
      /record 9 is not the one/,
    ],
    ['a deletion', inFile(1, ([a, , c]) => [a, c]), /removed, added or reordered/],
    ['a reordering', inFile(1, ([a, b, c]) => [a, c, b]), /removed, added or reordered/],
    [
      'a rewrite with fresh hashes',
      (folder) => rewrite(folder, ({ seq }) => seq === 2 && { subject: 'Eve' }),
      /rewritten/,
    ],
    ['a cut', inFile(2, ([a, b]) => [a, b]), /ends at record 8.*cut off/],
    ['a cut inside a line', (folder) => writeFileSync(chainFiles(folder)[2], '{"v":1,'), /ends at record 6/],
    [
      'a line added after the shutdown',
      inFile(2, (lines) => [...lines, forgedAfter(lines[2])]),
      /lines were added/,
    ],
    [
      'the first file removed',
      (folder) => rmSync(chainFiles(folder)[0]),
      /a file or the end of one is missing/,
    ],
    ['the last file removed', (folder) => rmSync(chainFiles(folder)[2]), /cut off/],
    [
      'every file of records removed',
      (folder) => chainFiles(folder).map((file) => rmSync(file)),
      /ends at record 0/,
    ],
    ['the first chain removed', (folder) => removeChain(folder, 0), /chain 0 was removed/],
    ['the last chain removed', (folder) => removeChain(folder, 1), /chain 1 was removed/],
    ['the checkpoint removed', (folder) => rmSync(checkpointFile(folder)), /checkpoint is missing/],
    ['an emptied checkpoint', (folder) => writeFileSync(checkpointFile(folder), ''), /checkpoint is damaged/],
    [
      "another chain's checkpoint",
      (folder) => copyFileSync(checkpointFile(folder, 1), checkpointFile(folder)),
      /another chain/,
    ],
    [
      'a checkpoint by another key',
      (folder) => resign(folder, { alg: 'ES256', typ: 'soapgate-checkpoint' }, newKeys().privateKey),
      /another key/,
    ],
    [
      'a token of another type',
      (folder) => resign(folder, { alg: 'ES256', typ: 'JWT' }, key),
      /checkpoint is damaged/,
    ],
    [
      'a checkpoint under HMAC',
      (folder) =>
        resign(
          folder,
          { alg: 'HS256', typ: 'soapgate-checkpoint' },
          publicKey.export({ type: 'spki', format: 'der' }),
        ),
      /checkpoint is damaged/,
    ],
    [
      'a file slipped in before the first',
      (folder) => copyFileSync(chainFiles(folder)[0], join(folder, 'chain-0.000000000000.jsonl')),
      /starts at record 0/,
    ],
    [
      'a chain made up',
      (folder) =>
        editLines(copyAs(folder, 'chain-7.000000000001.jsonl'), ([a]) => [
          a.replace('"chain":0', '"chain":7'),
        ]),
      /nothing vouches/,
    ],
  ])('finds %s, and still does after the gateway has run again', async (_, tamper, problem) => {
    const folder = await twoChains()
    await tamper(folder)
    expect(await problemsOf(folder)).toMatch(problem)
    const logs = [await AuditLog.open(folder, { key }), await AuditLog.open(folder, { key })]
    for (const [at, log] of logs.entries()) for (const n of range(12)) log.write(exchange(100 * at + n + 100))
    for (const log of logs) await log.close()
    expect(await problemsOf(folder)).toMatch(problem)
    expect(await readAll(folder, { id: 'id-211' })).toHaveLength(1)
  })

  function copyAs(folder, name) {
    copyFileSync(chainFiles(folder)[0], join(folder, name))
    return join(folder, name)
  }

  test('a damaged chain is left untouched with a warning, and is whole again once it is restored', async () => {
    const folder = await twoChains()
    const file = chainFiles(folder)[2]
    const original = readFileSync(file)
    writeFileSync(file, original.subarray(0, -20))
    const warnings = []
    await writeAll(folder, [exchange(10)], { key, warn: (text) => warnings.push(text) })
    expect(warnings).toEqual([expect.stringMatching(/^Chain 0 .* does not match its checkpoint/)])
    expect(readFileSync(file)).toEqual(original.subarray(0, -20))
    writeFileSync(file, original)
    expect(await verify(folder)).toMatchObject({ ok: true, records: 11 })
  })

  test('a rewrite under a running gateway is not signed over', async () => {
    const folder = newFolder()
    const log = await AuditLog.open(folder, { key, checkpointEvery: NEVER })
    for (const record of exchanges(3)) log.write(record)
    rewrite(folder, () => ({ subject: 'Eve' }))
    await log.close()
    expect(await problemsOf(folder)).toMatch(/rewritten/)
  })

  test('only a saved checkpoint finds that the whole folder was put back, or begun afresh', async () => {
    const folder = newFolder()
    await writeAll(folder, exchanges(2), { key })
    const saved = [save(folder)]
    cpSync(folder, `${folder}.old`, { recursive: true })
    await writeAll(folder, [exchange(2)], { key })
    saved.push(save(folder))
    expect(await verify(folder, { saved })).toMatchObject({ ok: true, saved: { compared: 2 } })
    expect(await problemsOf(`${folder}.old`)).toBe('')
    expect(await problemsOf(`${folder}.old`, { saved })).toMatch(/the saved checkpoint .* signed record 3/)

    rmSync(folder, { recursive: true })
    expect(await problemsOf(folder)).toMatch(/there is no log/)
    expect(await problemsOf(folder, { saved })).toMatch(/chain 0 was removed/)
    await writeAll(folder, exchanges(9).slice(4), { key })
    expect(await problemsOf(folder, { saved })).toMatch(/record 2 is not the one that the saved checkpoint/)
  })

  test('refuses a saved checkpoint that another key has signed', async () => {
    const [folder, other] = [await twoChains(), newFolder()]
    await writeAll(other, [], { key: newKeys().privateKey })
    const { problems } = await verify(folder, { saved: [save(other)] })
    expect(problems).toEqual([{ file: 'saved', line: 1, problem: expect.stringMatching(/another key/) }])
  })
})
