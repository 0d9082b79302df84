// Keeps the manual in step with the code.
import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { dirname, join, resolve } from 'node:path'
import { expect, test } from 'vitest'
import { CONFIG, USERS } from '../../src/gateway/config/schema.ts'
import { packagePath } from '../../src/paths.ts'
import { CATALOGUE } from '../../src/policies/refusal.ts'

const PAGES = readdirSync(packagePath('docs'), { recursive: true })
  .filter((name) => name.endsWith('.md'))
  .map((name) => join('docs', name))

const proseOf = (file) => readFileSync(file, 'utf8').replace(/^```.*?^```/gms, '')
const quoted = new Set(PAGES.flatMap((page) => proseOf(packagePath(page)).match(/`[^`]+`/g) ?? []))
const undocumented = (names) => names.filter((name) => !quoted.has(`\`${name}\``))

function keysOf({ def }) {
  const { shape = {}, innerType, in: before, out, valueType, element, options = [] } = def
  const inner = [...Object.values(shape), innerType, before, out, valueType, element, ...options]
  return [...Object.keys(shape), ...inner.filter(Boolean).flatMap(keysOf)]
}

const anchorsOf = (file) =>
  [...proseOf(file).matchAll(/^#+ (.*)$/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  )

test('every key of the config is documented', () => {
  const keys = [CONFIG, USERS].flatMap(keysOf)
  expect(keys).toEqual(expect.arrayContaining(['address', 'action', 'encryptSignature', 'passwordHash']))
  expect(undocumented(keys)).toEqual([])
})

test('every refusal code is documented', () => {
  expect(undocumented(Object.keys(CATALOGUE))).toEqual([])
})

test('each row of faults.md is a code, with the fault and the status that it gives', () => {
  const rows = [...proseOf(packagePath('docs', 'faults.md')).matchAll(/^\| `([A-Z_]+)` *\| (.*?) *\|/gm)]
  expect(rows).not.toEqual([])
  for (const [, name, fault] of rows) {
    expect(CATALOGUE).toHaveProperty(name)
    const { code, subcode, status } = CATALOGUE[name]
    const wanted = `\`${subcode ? `${subcode.prefix}:${subcode.local}` : code}\`${status ? `, ${status}` : ''}`
    expect(fault, name).toBe(wanted)
  }
})

test.each(['README.md', ...PAGES])('the links of %s resolve', (page) => {
  const file = packagePath(page)
  const links = [...proseOf(file).matchAll(/\]\((?!\w+:)([^)\s]+)\)/g)].map(([, link]) => link)
  const broken = links.filter((link) => {
    const [path, anchor] = link.split('#')
    const target = path ? resolve(dirname(file), path) : file
    return !existsSync(target) || (anchor && !anchorsOf(target).includes(anchor))
  })
  expect(broken).toEqual([])
})
