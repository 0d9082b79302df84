import { readFileSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { afterAll, describe, expect, test } from 'vitest'
import { loadConfig } from '../../src/gateway/config/load.ts'
import { findingsOf } from '../../src/gateway/ports/findings.ts'
import { packagePath } from '../../src/paths.ts'
import { createAuthority } from '../../src/pki/index.ts'
import { cleanUp, ECHO_WSDL, writeConfig } from '../support/gateway.js'
import { testKeys } from '../support/keys.js'

afterAll(cleanUp)

const PORT = { path: '/a', backend: 'http://127.0.0.1:9000/a' }
const MINIMAL = 'ports:\n  a:\n    path: /a\n    backend: http://127.0.0.1:9000/a\n'
const variable = (name) => `\${${name}}`

function loadText(content, environment = {}, files = {}) {
  const file = writeConfig({}, files)
  writeFileSync(file, content)
  return loadConfig(file, environment)
}

test('has these defaults', () => {
  const { file, listeners, dataDirectory, secretsDirectory, ports } = loadText(MINIMAL)
  expect(listeners).toMatchObject({
    public: { host: '127.0.0.1', port: 8080 },
    internal: undefined,
    admin: undefined,
  })
  expect([dataDirectory, secretsDirectory]).toEqual([
    join(dirname(file), 'data'),
    join(dirname(file), 'data', 'secrets'),
  ])
  expect(ports[0]).toMatchObject({ timeout: 30_000, persistence: { provider: 'sqlite' } })
  expect(ports[0].party).toMatchObject({
    clockSkew: 300_000,
    messageLifetime: 300_000,
    limits: {
      bytes: 32 * 2 ** 20,
      depth: 100,
      attributes: 256,
      elements: 2e6,
      references: 64,
      tokens: 32,
      signatures: 8,
    },
  })
})

test.each([
  ['007', '007'],
  ['1e3', '1e3'],
  ['null', 'null'],
  [`a${variable('SET')}b`, 'ax: y # zb'],
  [variable('UNSET:-fallback'), 'fallback'],
  [variable('EMPTY:-fallback'), 'fallback'],
  [`$${variable('SET')}`, variable('SET')],
  [variable('NESTED'), variable('SET')],
])('reads the value %s as the text %s', (written, meant) => {
  const environment = { SET: 'x: y # z', EMPTY: '', NESTED: variable('SET') }
  const { ports } = loadText(`${MINIMAL}    username: ${written}\n`, environment)
  expect(ports[0].party.credentials.username).toBe(meant)
})

test.each([
  ['1.5s', 1500, '64KiB', 65_536],
  ['2 m', 120_000, '1MB', 1e6],
  ['1d', 86_400_000, '500', 500],
])('reads %s as %i ms, and %s as %i bytes', (timeout, ms, size, bytes) => {
  const [port] = loadConfig(writeConfig({ ports: { a: { ...PORT, timeout, limits: { size } } } })).ports
  expect([port.timeout, port.party.limits.bytes]).toEqual([ms, bytes])
})

test('follows YAML anchors and merge keys', () => {
  const { ports } = loadText(`${MINIMAL.replace('a:', 'a: &a')}  b: { <<: *a, path: /b }\n`)
  expect(ports.map(({ path, target }) => [path, target.pathname])).toEqual([
    ['/a', '/a'],
    ['/b', '/a'],
  ])
})

test.each([
  ['a byte-order mark and CRLF', (text) => `\ufeff${text.replaceAll('\n', '\r\n')}`],
  ['UTF-16', (text) => Buffer.from(`\ufeff${text}`, 'utf16le')],
])('reads a config and a users file with %s', (_, save) => {
  const { ports } = loadText(
    save(`users: u.yaml\n${MINIMAL}`),
    {},
    { 'u.yaml': save('jörg:\n  password: süß\n') },
  )
  expect(ports[0].party.users.passwordOf('jörg')).toBe('süß')
})

test('does not guess a code page', () => {
  expect(() => loadText(Buffer.from(`${MINIMAL}    username: jörg\n`, 'latin1'))).toThrow(
    /gateway.yaml:5: .*0xf6.*UTF-8/s,
  )
})

test("a port's setting beats its policy, which beats the defaults", () => {
  const files = {
    'P.xml': readFileSync(packagePath('policies', 'Persistence.xml'), 'utf8').replace(
      'provider=""',
      'provider="sqlite"',
    ),
  }
  const ports = {
    a: PORT,
    b: { ...PORT, path: '/b', policies: 'P.xml' },
    c: { ...PORT, path: '/c', policies: 'P.xml', persistence: 'memory' },
  }
  const config = loadConfig(writeConfig({ defaults: { persistence: 'memory' }, ports }, files))
  expect(config.ports.map(({ persistence }) => persistence.provider)).toEqual(['memory', 'sqlite', 'memory'])
})

describe('warnings', () => {
  const SIGNED = { ...PORT, wsdl: ECHO_WSDL, policies: ['DSig'], key: 'service' }
  const CLIENT = { path: '/b', partner: 'http://127.0.0.1:9000/b' }
  const findings = (port, { ports, ...config } = {}, files = {}, now = Date.now()) =>
    loadConfig(
      writeConfig({ ...config, ports: { a: { ...SIGNED, ...port }, ...ports } }, files),
    ).ports.flatMap((one) => findingsOf(one, now))

  test('are absent from a sound config', () => {
    expect(findings({ allow: ['role:buyer', 'joe', 'CN=a, O=b'] }, { ports: { b: CLIENT } })).toEqual([])
  })

  test.each([
    [{ policies: [] }, {}, /it is open.*anyone can call it/],
    [{ policies: [], operations: { echo: { policies: 'DSig' } } }, {}, /other, notify are open/],
    [{ algorithmSuite: 'Basic256' }, {}, /SHA-1/],
    [
      {},
      { defaults: { algorithmSuite: 'Basic128', trust: 'ca.crt' } },
      /beats the algorithmSuite in defaults/,
    ],
    [{ persistence: 'memory' }, {}, /a restart forgets/],
    [{ allow: ['role:buyers'] }, {}, /"role:buyers" names a role that nobody has/],
    [{ operations: { echo: { allow: 'user:jo' } } }, {}, /"user:jo" is neither/],
    [{ allow: ['CN=a', 'O=b'] }, {}, /"O=b" is only a piece of a subject/],
    [{ allow: [] }, {}, /lets nobody in/],
    [{}, { listen: { internal: '0.0.0.0:8081' }, ports: { b: CLIENT } }, /whoever can reach it/],
  ])('for %j with %j', (port, config, warning) => {
    expect(findings(port, config, { 'ca.crt': testKeys().ca.certPem })).toEqual([
      expect.stringMatching(warning),
    ])
  })

  test('name a certificate that will soon expire', () => {
    const now = testKeys().service.certificate.notAfter - 86_400_000
    expect(findings({}, {}, {}, now)).toEqual([expect.stringMatching(/"CN=service.*" expires on/)])
  })

  test("name a peer's own certificate that trust takes for a CA, and no other", () => {
    const { privateKey } = testKeys().client
    const files = {
      'marked.crt': createAuthority('CN=partner', { keyUsage: null, privateKey }).certPem,
      'plain.crt': createAuthority('CN=partner', { ca: false, privateKey }).certPem,
    }
    const withFiles = (trust, peer) => findings({ trust }, { ports: { b: { ...CLIENT, peer } } }, files)
    expect(withFiles('marked.crt', 'marked.crt')).toEqual([
      expect.stringMatching(/"CN=partner".*marked as a CA/),
    ])
    expect(withFiles('plain.crt', 'plain.crt')).toEqual([])
    expect(withFiles('marked.crt', 'plain.crt')).toEqual([])
    expect(withFiles('plain.crt', 'marked.crt')).toEqual([])
  })
})
