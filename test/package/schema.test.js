import { readdirSync, readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { parse } from 'yaml'
import { CONFIG } from '../../src/gateway/config/schema.ts'
import { packagePath } from '../../src/paths.ts'
import { soapgate } from '../cli/run.js'
import { complaintsAbout, SCHEMA } from './editor.js'
import { blocksOf } from './manual.js'

const mappingIn = (schema) => schema.anyOf?.find(({ type }) => type === 'object') ?? schema
const PORT = mappingIn(mappingIn(SCHEMA.properties.ports).additionalProperties)

test('the command prints it', async () => {
  const { code, stdout } = await soapgate(['schema'])
  expect([code, JSON.parse(stdout)]).toEqual([0, SCHEMA])
})

test("the keys of the top level and of a port are described in the manual's words", () => {
  const keys = [SCHEMA, PORT].flatMap(({ properties }) => Object.entries(properties))
  expect(keys.filter(([, { description }]) => !description).map(([name]) => name)).toEqual([])
  expect(PORT.properties.clockSkew.description).toMatch(/clock.* Default: `5m`\.$/)
})

test("it takes the demo's config", () => {
  expect(complaintsAbout(parse(readFileSync(packagePath('examples/gateway.yaml'), 'utf8')))).toEqual([])
})

test('it takes every config, and every part of one, in the manual', () => {
  const pages = readdirSync(packagePath('docs')).filter((name) => name.endsWith('.md'))
  let count = 0
  for (const page of ['README.md', ...pages.map((name) => `docs/${name}`)]) {
    for (const part of blocksOf(page, 'yaml').map((text) => parse(text))) {
      const isTop = Object.keys(part).every((key) => key in SCHEMA.properties)
      expect(complaintsAbout(isTop ? { ports: {}, ...part } : { ports: { part } }), page).toEqual([])
      count++
    }
  }
  expect(count).toBeGreaterThan(15)
})

test.each([
  [true, 'defaults: { clockSkew: 0, timeout: 1.5s, limits: { size: 4096, depth: 20 }, assumeTls: true }'],
  [true, 'defaults: { policies: DSig, password: 007, limits: { size: 2MiB } }'],
  [true, 'defaults: { conversation: { version: 1.3, bootstrap: inherit } }'],
  [true, 'defaults: { signatureAlgorithm: "http://www.w3.org/2001/04/xmldsig-more#rsa-sha256" }'],
  [true, 'defaults: { conversation: }'],
  [true, 'listen: { public: "[::1]:80", admin: { address: "localhost:82", key: tls } }'],
  [false, 'port: {}'],
  [false, 'defaults: { polices: [DSig] }'],
  [false, 'defaults: { mode: watch }'],
  [false, 'defaults: { timeout: 30 }'],
  [false, 'defaults: { assumeTls: maybe }'],
  [false, 'defaults: { limits: { depth: 0 } }'],
  [false, 'defaults: { limits: { size: big } }'],
  [false, 'defaults: { callbacks: [ftp://example.com/] }'],
  [false, 'listen: { public: 8080 }'],
])('it agrees with the gateway: %s for %s', (valid, line) => {
  const text = `ports: {}\n${line}`
  expect({
    editor: complaintsAbout(parse(text)).length === 0,
    gateway: CONFIG.safeParse(parse(text, { schema: 'failsafe' })).success,
  }).toEqual({ editor: valid, gateway: valid })
})

test('it takes a variable for any kind of value', () => {
  const any = `$\{NAME:-1}`
  const defaults = { timeout: any, mode: any, assumeTls: any, limits: { size: any, depth: any } }
  expect(
    complaintsAbout({ listen: { public: any }, defaults, ports: { a: { path: any, backend: any } } }),
  ).toEqual([])
})
