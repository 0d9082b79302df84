import { mkdtempSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterEach, beforeEach, expect, test } from 'vitest'
import { openDatabase } from '../../src/store/database.ts'

const V1 = 'CREATE TABLE parts (name TEXT PRIMARY KEY, data BLOB)'
const V2 = 'ALTER TABLE parts ADD COLUMN stock INTEGER NOT NULL DEFAULT 7'

let directory
let file
beforeEach(() => {
  directory = mkdtempSync(join(tmpdir(), 'soapgate-database-'))
  file = join(directory, 'parts.db')
})
afterEach(() => rmSync(directory, { recursive: true }))

test('applies only the migrations that a file lacks, and refuses a newer file', () => {
  const first = openDatabase(file, [V1])
  first.run('INSERT INTO parts (name) VALUES (?)', 'bolt')
  first.close()
  const second = openDatabase(file, [V1, V2])
  expect(second.get('SELECT name, stock FROM parts')).toEqual({ name: 'bolt', stock: 7 })
  second.close()
  expect(() => openDatabase(file, [V1])).toThrow(/parts\.db has schema version 2.*up to version 1/)
})

test('a failed migration leaves the old version whole', () => {
  openDatabase(file, [V1]).close()
  expect(() => openDatabase(file, [V1, V2, 'NONSENSE'])).toThrow(/syntax error/)
  expect(openDatabase(file, [V1, V2]).all('SELECT stock FROM parts')).toEqual([])
})

test('names a file that is not a database', () => {
  writeFileSync(file, 'plain text '.repeat(100))
  expect(() => openDatabase(file, [V1])).toThrow(
    expect.objectContaining({ problem: 'format', message: expect.stringContaining(file) }),
  )
})

test('only the owner can read the files', () => {
  openDatabase(file, [V1])
  const modes = readdirSync(directory).map((name) => statSync(join(directory, name)).mode & 0o777)
  expect(modes).toEqual([0o600, 0o600, 0o600])
})

test('binds a lone Buffer or null, and returns Buffers from get and all', () => {
  const database = openDatabase(':memory:', [V1])
  const data = Buffer.from([9, 0, 255, 1]).subarray(1)
  database.run("INSERT INTO parts VALUES ('bolt', ?)", data)
  database.run("INSERT INTO parts VALUES ('nut', ?)", null)
  expect(database.get('SELECT data FROM parts WHERE data = ?', data)).toStrictEqual({ data })
  expect(database.all('SELECT data FROM parts ORDER BY name')).toStrictEqual([{ data }, { data: null }])
})

test.each(['run', 'get', 'all'])('a statement works again after it failed in %s', (method) => {
  const database = openDatabase(':memory:', [V1])
  const insert = (name) => database[method]('INSERT INTO parts (name) VALUES (?) RETURNING name', name)
  insert('bolt')
  expect(() => insert('bolt')).toThrow(/UNIQUE/)
  database.transaction(() => insert('nut'))
  expect(database.all('SELECT name FROM parts')).toHaveLength(2)
})

test.each(['run', 'get'])('%s does not stay on an old snapshot', (method) => {
  const [reader, writer] = [openDatabase(file, [V1]), openDatabase(file, [V1])]
  writer.exec("INSERT INTO parts (name) VALUES ('a'), ('b')")
  reader[method]('SELECT name FROM parts')
  writer.exec("INSERT INTO parts (name) VALUES ('c')")
  expect(reader.get('SELECT count(*) AS n FROM parts')).toEqual({ n: 3 })
})

test.each(['run', 'get', 'all'])('a write that met a lock in %s is gone, and later ones commit', (method) => {
  const [database, other] = [openDatabase(file, [V1]), openDatabase(file, [V1])]
  const insert = 'INSERT INTO parts (name) VALUES (?)'
  database.exec('PRAGMA busy_timeout = 0')
  other.transaction(() => expect(() => database[method](insert, 'refused')).toThrow(/locked/))
  database.run("INSERT INTO parts (name) VALUES ('later')")
  expect(other.all('SELECT name FROM parts')).toEqual([{ name: 'later' }])
})

test('rolls a transaction back when its work throws', () => {
  const database = openDatabase(':memory:', [V1])
  const work = () => {
    database.run('INSERT INTO parts (name) VALUES (?)', 'bolt')
    throw new Error('changed my mind')
  }
  expect(() => database.transaction(work)).toThrow('changed my mind')
  expect(database.all('SELECT * FROM parts')).toEqual([])
})

test('throws where libsql would abort the process', () => {
  const database = openDatabase(':memory:', [V1])
  expect(() => database.get('SELECT ?', true)).toThrow(TypeError)
  database.close()
  database.close()
  expect(() => database.transaction(() => 1)).toThrow(/closed/)
})
