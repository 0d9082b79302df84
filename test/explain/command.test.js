import { readdirSync } from 'node:fs'
import { dirname } from 'node:path'
import { afterAll, expect, test } from 'vitest'
import { soapgate } from '../cli/run.js'
import { cleanUp, ECHO_WSDL, envelope, writeConfig } from '../support/gateway.js'
import { signed, swap } from '../support/signer.js'

afterAll(cleanUp)

const created = Math.floor(Date.now() / 60_000) * 60_000 + 3_600_000
const at = new Date(created).toISOString()
const message = signed({ time: { created, expires: created + 60_000 } })
const port = {
  path: '/echo',
  backend: 'http://127.0.0.1:1',
  wsdl: ECHO_WSDL,
  key: 'service',
  policies: ['DSig'],
}
const cwd = dirname(
  writeConfig(
    {
      ports: {
        echo: { ...port, persistence: 'sqlite' },
        trial: { ...port, path: '/trial', policies: [], mode: 'monitor', validate: 'requests' },
      },
    },
    { 'saved.xml': message },
  ),
)
const explain = (args, input) => soapgate(['explain', 'gateway.yaml', ...args], { cwd, input })

test('an accepted message gives 0, and nothing is written', async () => {
  const typed = `${at.slice(0, 10)} ${at.slice(11, 16)} UTC`
  const { code, stdout, stderr } = await explain(['echo', 'saved.xml', '--at', typed])
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' })
  expect(stdout).toContain(`ACCEPTED: request of echo at port echo, as at ${at}`)
  expect(readdirSync(cwd).sort()).toEqual(['gateway.yaml', 'saved.xml'])
})

test('a refused one gives 1, and may come from standard input', async () => {
  const { code, stdout } = await explain(['echo', '-', '--at', at, '--json'], swap(message, 'hello', 'bye'))
  expect(code).toBe(1)
  expect(JSON.parse(stdout)).toMatchObject({
    verdict: 'refused',
    code: 'SIGNATURE',
    mismatches: [{ part: 's:Body', canonical: expect.stringContaining('>bye<') }],
  })
})

test('one that monitor mode lets past its schema gives 1 too', async () => {
  const { code, stdout } = await explain(['trial', '-'], envelope('<e:echo xmlns:e="urn:soapgate:echo"/>'))
  expect(code).toBe(1)
  expect(stdout).toMatch(/^WOULD REFUSE: request of echo.*Missing child.*\[SCHEMA\]/s)
})

test('--header reaches the pipeline', async () => {
  const { code, stdout } = await explain(['echo', 'saved.xml', '--at', at, '--header', 'SOAPAction: urn:x'])
  expect(code).toBe(1)
  expect(stdout).toContain('[ACTION_MISMATCH]')
})

test.each([
  [['nope', 'saved.xml'], /no port "nope"\n.*use one of: echo/],
  [['echo', 'nope.xml'], /does not exist/],
  [['echo', 'saved.xml', '--at', '2026-03-01T12:00:00'], /with a zone/],
  [['echo', 'saved.xml', '--header', 'x'], /Name: value/],
  [['echo', 'saved.xml', '--client-cert', 'saved.xml'], /certificate/],
])('%j is a wrong call', async (args, problem) => {
  expect(await explain(args)).toEqual({ code: 2, stdout: '', stderr: expect.stringMatching(problem) })
})
