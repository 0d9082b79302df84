import { randomBytes } from 'node:crypto'
import { mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import Libsql from 'libsql'
import { afterAll, beforeEach, describe, expect, test } from 'vitest'
import { openStore } from '../../src/store/index.ts'
import { compileForChildren } from './child.js'
import { failure, put, storeContract } from './contract.js'

const root = mkdtempSync(join(tmpdir(), 'soapgate-sqlite-'))
const newFolder = () => join(mkdtempSync(join(root, 'case-')), 'data')
const children = compileForChildren('store')
afterAll(() => {
  children.remove()
  rmSync(root, { recursive: true })
})

storeContract('sqlite', () => ({ directory: newFolder() }))

describe('the SQLite file', () => {
  const secret = randomBytes(32)
  let directory
  let file
  beforeEach(() => {
    directory = newFolder()
    file = join(directory, 'state.db')
  })
  const open = () => openStore('sqlite', { directory, secret })
  const inChild = (script, limits) =>
    children.start(
      `import { readFileSync, writeSync } from 'node:fs'
       import { openStore } from './store/index.js'
       const print = (text) => writeSync(1, text + '\\n')
       const secret = Buffer.from('${secret.toString('hex')}', 'hex')
       const open = () => openStore('sqlite', { directory: ${JSON.stringify(directory)}, secret })
       const put = (key, value, ifVersion) => ({ space: 's', key, value, ifVersion, expires: Infinity })
       ${script}`,
      limits,
    )

  test('is private, and holds no value in the clear', async () => {
    const store = await open()
    await store.write([put('visible-key', 'conversation secret')])
    await store.close()
    expect(statSync(file).mode & 0o777).toBe(0o600)
    expect(readFileSync(file).includes('visible-key')).toBe(true)
    expect(readFileSync(file).includes('conversation secret')).toBe(false)
  })

  test.each([
    ["key = 'moved'", 's', 'moved'],
    ["space = 'moved'", 'moved', 'k'],
    ['value = substr(value, 1, length(value) - 1)', 's', 'k'],
    ["value = x'01'", 's', 'k'],
  ])('notices a row changed by %s', async (edit, space, key) => {
    const store = await open()
    await store.write([put('k', 'value')])
    new Libsql(file).exec(`UPDATE soapgate_entries SET ${edit}`)
    await expect(store.get(space, key)).rejects.toEqual(failure('format', /damaged or altered/))
    await store.close()
  })

  test('is refused if a newer release wrote it', async () => {
    await (await open()).close()
    new Libsql(file).exec('PRAGMA user_version = 99')
    await expect(open()).rejects.toEqual(failure('format', /schema version 99/))
  })

  test('is named when its folder cannot be made', async () => {
    writeFileSync(directory, '')
    await expect(open()).rejects.toEqual(failure('unavailable', /state\.db/))
  })

  test('is unavailable while another program holds it, and works again afterwards', async () => {
    const store = await open()
    const other = new Libsql(file)
    other.exec('BEGIN IMMEDIATE')
    await expect(store.claim(['a'], Infinity)).rejects.toEqual(failure('unavailable', /locked/))
    other.exec('ROLLBACK')
    expect(await store.claim(['a'], Infinity)).toBe(true)
    expect(await store.write([put('k', '')])).toBe(true)
    await store.close()
  })

  test('rejects a write for which the disk has no room, and takes the next', async () => {
    const { lines } = await inChild(
      `const store = await open()
       await store.write([put('big', Buffer.alloc(4e6))]).catch((error) => print(error.name))
       print(await store.write([put('small', Buffer.alloc(1))]))
       print((await store.list('s')).map(({ key }) => key))`,
      { fileBlocks: 1000 },
    ).ended
    expect(lines).toEqual(['StoreError', 'true', 'small'])
  })

  test('keeps every acknowledged claim and whole batches only through kill -9', async () => {
    const child = inChild(`
      const store = await open()
      for (let n = 0; ; n++) {
        await store.write([put('left', Buffer.from('' + n), n), put('right', Buffer.from('' + n), n)])
        await store.claim(['claim' + n], Infinity)
        print(n)
      }`)
    await child.printed(50)
    const { lines, signal } = await child.kill()
    expect(signal).toBe('SIGKILL')
    const store = await open()
    for (const n of lines) expect(await store.claim([`claim${n}`], Infinity)).toBe(false)
    const [left, right] = await store.list('s')
    expect(left.version).toBeGreaterThanOrEqual(lines.length)
    expect(right).toEqual({ ...left, key: 'right' })
    await store.close()
  })

  test('is created and shared by processes that start together', async () => {
    const racers = [1, 2, 3].map(() =>
      inChild(`
        print('ready')
        readFileSync(0)
        const store = await open()
        for (let n = 0; n < 300; n++) if (await store.claim(['a' + n, 'b' + n], Infinity)) print(n)
        for (let done = 0; done < 20; ) {
          const entry = await store.get('s', 'counter')
          if (await store.write([put('counter', Buffer.alloc(0), entry?.version ?? 0)])) done++
        }`),
    )
    for (const racer of racers) await racer.printed(1)
    for (const racer of racers) racer.send('go')
    const results = await Promise.all(racers.map(({ ended }) => ended))
    expect(results.map(({ code }) => code)).toEqual([0, 0, 0])
    const won = results.flatMap(({ lines }) => lines.slice(1).map(Number)).sort((a, b) => a - b)
    expect(won).toEqual([...Array(300).keys()])
    const store = await open()
    expect((await store.get('s', 'counter')).version).toBe(60)
    await store.close()
  })
})
