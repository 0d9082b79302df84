import { readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest'
import { holdAnswers, policy } from '../gateway/support.js'
import {
  cleanUp,
  ECHO_WSDL,
  envelope,
  payload,
  post,
  runGateway,
  stubServer,
  writeConfig,
} from '../support/gateway.js'
import { jsonLines, soapgate, start } from './run.js'

afterAll(cleanUp)

const PORT = { path: '/echo', backend: 'http://127.0.0.1:1/echo', wsdl: ECHO_WSDL, key: 'service' }
const failure = (message) => ({ code: 2, stdout: '', stderr: expect.stringMatching(message) })

describe.concurrent('a call', () => {
  test('for the version exits 0', async () => {
    const { version } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8'))
    expect(await soapgate(['--version'])).toEqual({ code: 0, stdout: `${version}\n`, stderr: '' })
  })

  test.each([
    ['', /Usage: soapgate/],
    ['chek a.yaml', /unknown command 'chek'.*Did you mean check/s],
    ['serve gone.yaml', /gone\.yaml.*does not exist.*\n {2}Fix:/],
    ['policy normalize Encript', /did you mean Encrypt/],
    ['audit log a.yaml --since 2030-02-30', /Give a time such as/],
  ])('of "%s" exits 2, and says why', async (line, message) => {
    expect(await soapgate(line.split(' ').filter(Boolean))).toEqual(failure(message))
  })
})

describe.concurrent('check', () => {
  test("prints each operation's policy, and warns of an open port", async () => {
    const guarded = { ...PORT, policies: ['DSig'], operations: { other: { policies: ['Encrypt'] } } }
    const file = writeConfig({ ports: { guarded, open: { ...PORT, path: '/open' } } })
    const { code, stdout } = await soapgate(['check', file])
    expect(code).toBe(0)
    const [signed, encrypted, open] = stdout.split(/^ {2}other \[DSig, Encrypt\]|^open: service port/m)
    expect(signed).toMatch(/echo, notify \[DSig\].*SignedParts/s)
    expect(signed).not.toContain('EncryptedParts')
    expect(encrypted).toMatch(/EncryptedParts +encrypted: the Body/)
    expect(open).toMatch(/warning: .*open.*is\s+valid:\s+2\s+ports/s)
  })

  test('exits 2 with the file, the line and the fix of a mistake', async () => {
    const file = writeConfig({ ports: { service: { ...PORT, polices: ['DSig'] } } })
    const line =
      readFileSync(file, 'utf8')
        .split('\n')
        .findIndex((one) => one.includes('polices')) + 1
    const stderr = `${file}:${line}: "polices" is not a setting of ports.service\n  Fix: did you mean "policies"?\n`
    expect(await soapgate(['check', file])).toEqual({ code: 2, stdout: '', stderr })
  })
})

describe.concurrent('policy', () => {
  let cwd
  const run = (line) => soapgate(['policy', ...line.split(' ')], { cwd })
  /** The local names of the assertions in each alternative that was printed. */
  const alternativesOf = async (line) => {
    const { code, stdout } = await run(line)
    expect(code).toBe(0)
    const parts = stdout.split(/<\w+:All\b/).slice(1)
    return parts.map((one) => [...one.matchAll(/<x:(\w+)/g)].map(([, name]) => name).join('')).sort()
  }

  beforeAll(() => {
    const own = (content) => policy(content, 'xmlns:x="urn:x"')
    const files = {
      'a.xml': own('\n<x:A/><x:B wsp:Optional="true"/>'),
      'c.xml': own('<x:C/>'),
      'lax.xml': own('<x:A/><x:C wsp:Ignorable="true"/>'),
    }
    cwd = dirname(writeConfig({}, files))
  })

  test('show says what a policy demands', async () => {
    const stdout = expect.stringMatching(/AlgorithmSuite +Basic256Sha256.*The gateway can enforce this\./s)
    expect(await run('show DSig')).toEqual({ code: 0, stdout, stderr: '' })
  })

  test('show exits 1, naming what cannot be enforced', async () => {
    const [text, json] = await Promise.all([run('show a.xml'), run('show c.xml --json')])
    expect([text.code, json.code]).toEqual([1, 1])
    expect(text.stdout).toMatch(/NOT SUPPORTED +line 2: .*cannot enforce this: x:A, x:B/s)
    expect(JSON.parse(json.stdout)).toMatchObject({
      enforceable: false,
      policies: [{ alternatives: [{ unsupported: [{ name: 'x:C', line: 1 }] }] }],
    })
  })

  test.each([
    ['normalize a.xml', ['A', 'AB']],
    ['merge a.xml c.xml', ['ABC', 'AC']],
    ['intersect a.xml lax.xml', []],
    ['intersect a.xml lax.xml --lax', ['AAC']],
  ])('%s prints the normal form', async (line, alternatives) => {
    expect(await alternativesOf(line)).toEqual(alternatives)
  })
})

describe.concurrent('hash-password', () => {
  test('prints a hash that admits that password, without its line end, and no other', async () => {
    const { code, stdout } = await soapgate(['hash-password'], { input: 'sécret\r\n' })
    expect(code).toBe(0)
    const backend = await stubServer()
    const service = { ...PORT, backend: backend.url, policies: ['UsernameToken'], assumeTls: true }
    const users = { joe: { passwordHash: stdout.trim() } }
    const gateway = await runGateway(writeConfig({ users, ports: { service } }))
    expect((await gateway.call('service', asUser('joe', 'secret'))).record.code).toBe('PASSWORD')
    expect(backend.calls).toEqual([])
    expect((await gateway.call('service', asUser('joe', 'sécret'))).record.verdict).toBe('accepted')
  })

  test.each([
    ['\n', /no password/],
    ['one\ntwo\n', /more than one line/],
  ])('exits 2 for the input %j', async (input, message) => {
    expect(await soapgate(['hash-password'], { input })).toEqual(failure(message))
  })
})

function asUser(name, password, body = payload()) {
  const ns = 'http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-secext-1.0.xsd'
  const token = `<UsernameToken><Username>${name}</Username><Password>${password}</Password></UsernameToken>`
  return envelope(body, { headers: `<Security xmlns="${ns}">${token}</Security>` })
}

test('serve answers calls, and at SIGTERM finishes the one under way and exits 0', async () => {
  const backend = await stubServer()
  const release = holdAnswers(backend)
  const file = writeConfig({ ports: { service: { ...PORT, backend: `\${BACKEND}` } } })
  const { child, output, ended } = start(['serve', file], { env: { BACKEND: backend.url } })
  onTestFinished(() => child.kill('SIGKILL'))
  const until = (check) => vi.waitFor(check, 20_000)
  await until(() => expect(output.stdout).toMatch(/is serving.*\n/))
  const { listeners } = jsonLines(output.stdout).at(-1)
  const call = post(`${listeners.public}/echo`, envelope())
  await until(() => expect(backend.calls).toHaveLength(1))
  child.kill('SIGTERM')
  await until(() => expect(output.stdout).toContain('finishing the calls'))
  release()
  expect(await call).toMatchObject({ status: 200, body: expect.stringContaining('echoResponse') })
  expect(await ended).toMatchObject({ code: 0, stderr: '' })
  expect(jsonLines(output.stdout)[0]).toMatchObject({ port: 'service', msg: expect.stringMatching(/open/) })
})

describe.concurrent('audit log', () => {
  let file
  const records = []
  const log = (...args) => soapgate(['audit', 'log', file, ...args])

  beforeAll(async () => {
    const { url: backend } = await stubServer()
    const guarded = { ...PORT, backend, policies: ['UsernameToken'], assumeTls: true }
    file = writeConfig({ ports: { guarded, open: { ...PORT, backend, path: '/open' } } })
    let time = Date.parse('2019-01-01T00:00:00Z')
    const gateway = await runGateway(file, { now: () => time })
    for (const [when, port, message] of [
      [Date.parse('2020-01-01T10:00Z'), 'guarded', asUser('joe', 'secret')],
      [Date.parse('2020-01-02T10:00Z'), 'guarded', asUser('joe', 'wrong')],
      [Date.parse('2020-01-03T10:00Z'), 'open', envelope()],
      [Date.now(), 'open', envelope(payload('a', 'other'))],
    ]) {
      time = when
      records.push((await gateway.call(port, message)).record)
    }
    await gateway.close()
  })

  test.each([
    ['--port open --operation echo', [2]],
    ['--subject joe --verdict accepted', [0]],
    ['--verdict refused', [1]],
    ['--since 2020-01-02 --until 2020-01-03T12:00+02:00', [1, 2]],
    ['--since 1h', [3]],
  ])('--json %s prints the records %j', async (filters, wanted) => {
    const { code, stdout } = await log('--json', ...filters.split(' '))
    expect(code).toBe(0)
    expect(jsonLines(stdout)).toEqual(wanted.map((at) => records[at]))
  })

  test('--id prints that record as text', async () => {
    const { stdout } = await log('--id', records[1].id)
    expect(stdout.match(/^\d{4}\S+ \w+ \w+/gm)).toEqual(['2020-01-02T10:00:00.000Z refused guarded'])
    expect(stdout).toContain('PASSWORD')
  })

  test('says so when nothing matches, and exits 0', async () => {
    const stderr = `No records match in ${join(dirname(file), 'data', 'audit')}.\n`
    expect(await log('--subject', 'ann')).toEqual({ code: 0, stdout: '', stderr })
  })
})

test('demo --once walks its steps and exits 0', { timeout: 120_000 }, async () => {
  const { code, stdout, stderr } = await soapgate(['demo', '--once'])
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' })
  expect(stdout).toMatch(
    /18 of 605002 for 26999\.82.*Every step gave its expected result\..*curl .*:8083\/shop\//s,
  )
})
