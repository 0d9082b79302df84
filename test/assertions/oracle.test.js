// The policies in policies/oracle, and the names that they answer to.
import { readdirSync, readFileSync } from 'node:fs'
import { dirname } from 'node:path'
import { afterEach, describe, expect, test } from 'vitest'
import { packagePath } from '../../src/paths.ts'
import { policyKey } from '../../src/policies/algebra/index.ts'
import { openLibrary } from '../../src/policies/bundled.ts'
import { cleanUp, writeConfig } from '../support/gateway.js'
import { policyFile } from './policy.js'
import { expectAccepted, expectRequestRefused, link } from './rig.js'

afterEach(cleanUp)

const NAMES = readdirSync(packagePath('policies/oracle')).map((file) => file.replace(/\.xml$/, ''))
const CLIENT = 'CN=client,O=soapgate tests'

const WRONG_PASSWORD = [{ password: 'guess' }, { code: 'PASSWORD', reason: /password/ }]
const STRANGER = [{ key: 'stranger' }, { code: 'CERTIFICATE', reason: /CN=stranger/ }]

/** For each policy: who it proves the caller to be, a caller that it refuses, why, and the fault. */
const CASES = {
  wss10_message_protection: [CLIENT, ...STRANGER, 'FailedAuthentication'],
  wss11_message_protection: [
    null,
    { policies: [] },
    { code: 'POLICY_UNMET', reason: /no valid signature/ },
    'InvalidSecurity',
  ],
  wss10_username_token_with_message_protection: ['joe', ...WRONG_PASSWORD, 'FailedCheck'],
  wss11_username_token_with_message_protection: ['joe', ...WRONG_PASSWORD, 'FailedCheck'],
  wss10_x509_token_with_message_protection: [CLIENT, ...STRANGER, 'FailedAuthentication'],
  wss11_x509_token_with_message_protection: [CLIENT, ...STRANGER, 'FailedCheck'],
  wss_username_token_over_ssl: ['joe', ...WRONG_PASSWORD, 'FailedAuthentication'],
  wss_http_token_over_ssl: [
    'joe',
    { password: 'guess' },
    { code: 'HTTP_CREDENTIALS', reason: /password/ },
    'FailedAuthentication',
  ],
}

const ends = (name, client) =>
  link({
    tls: name.includes('over_ssl'),
    service: { policies: [`oracle/${name}_service_policy`] },
    client: { policies: [`oracle/${name}_client_policy`], ...client },
  })

describe.each(NAMES.filter((name) => name.startsWith('wss')))('%s', (name) => {
  const base = name.replace(/_wssc$/, '')
  const [subject, intruder, { code, reason }, subcode] = CASES[base]

  test('a client port and a service port agree under it', async () => {
    const both = await ends(name)
    expect((await expectAccepted(both)).served.subject).toBe(subject)
    const operations = (await both.service.records()).map(({ operation }) => operation)
    expect(operations).toEqual(name === base ? ['echo'] : ['wst:Issue', 'echo'])
    for (const { body, answer } of both.wire?.calls ?? [])
      expect(body + answer.body).not.toMatch(/classified|>secret</)
  })

  test('a caller that does not satisfy it is refused', async () => {
    const { call, backend } = await ends(name, intruder)
    const { served, fault } = await call()
    expect(served).toMatchObject({ verdict: 'refused', code, reason: expect.stringMatching(reason) })
    if (name === base) expect(fault.subcode.local).toBe(subcode)
    else
      expect(fault.reason).toMatch(
        `No security context could be agreed with the partner: the partner answered with the fault ${subcode}`,
      )
    expect(backend.calls).toEqual([])
  })
})

test('wsaddr_policy demands addressing', async () => {
  const service = { policies: ['oracle/wsaddr_policy'] }
  await expectAccepted(await link({ service, client: service }))
  await expectRequestRefused(await link({ service, client: {} }), {
    code: 'ADDRESSING_REQUIRED',
    fault: 'MessageAddressingHeaderRequired',
    unmet: ['Addressing'],
    reason: /has none/,
  })
})

test("persistence_policy takes the port's provider, and one that is not there stops the load", async () => {
  const port = (persistence) => ({
    policies: ['oracle/persistence_policy', 'oracle/wss11_x509_token_with_message_protection_wssc'],
    persistence,
  })
  const both = await link({ service: port(undefined), client: port('oracle:jrf:Memory') })
  await expectAccepted(both)
  expect([both.service, both.client].map(({ config }) => config.ports[0].persistence.provider)).toEqual([
    'sqlite',
    'memory',
  ])
  await expect(link({ service: port('oracle:jrf:Coherence'), client: {} })).rejects.toThrow(
    /PostgreSQL, which is not configured/,
  )
})

describe('names', () => {
  const at = { file: 'gateway.yaml', line: 1 }
  const NAME = 'wss11_message_protection'
  const SPELLING = `oracle/${NAME}_client_policy`
  const MINE = policyFile('<x:Mine/>')

  const libraryWith = (files, aliases) =>
    openLibrary(dirname(writeConfig({}, { 'own/empty.xml': policyFile(''), ...files })), ['own'], aliases)
  const assertionsOf = (library, entry) => library.load(entry, at).alternatives[0].map(({ local }) => local)

  test.each(NAMES)('every spelling of %s is the one file', (name) => {
    const library = libraryWith()
    const expected = policyKey(library.loadFile(packagePath(`policies/oracle/${name}.xml`)))
    const forms = name.endsWith('_policy')
      ? [name]
      : [name, `${name}_client_policy`, `${name}_service_policy`]
    for (const entry of forms.flatMap((form) => [form, `oracle/${form}`]))
      expect(policyKey(library.load(entry, at)), entry).toBe(expected)
  })

  test.each([
    ['a file in a policy folder', SPELLING, { [`own/${SPELLING}.xml`]: MINE }],
    ['a file with the bare name', NAME, { [`own/${NAME}.xml`]: MINE }],
    ['a file beside the config', SPELLING, { [`${SPELLING}.xml`]: MINE }],
    [
      'a policy with that Name',
      SPELLING,
      { 'own/any.xml': MINE.replace('<wsp:Policy', `$& Name="${SPELLING}"`) },
    ],
    ['a file that replaces the bundled one', SPELLING, { [`own/oracle/${NAME}.xml`]: MINE }],
    ['an alias', SPELLING, { 'mine.xml': MINE }, { [SPELLING]: 'mine.xml' }],
    ['an alias for the bundled name', SPELLING, { 'mine.xml': MINE }, { [`oracle/${NAME}`]: 'mine.xml' }],
  ])("the operator's own wins: %s", (_, entry, files, aliases) => {
    expect(assertionsOf(libraryWith(files, aliases), entry)).toEqual(['Mine'])
  })

  test('a spelling works in a reference, and as the target of an alias', () => {
    const library = libraryWith(
      { 'own/set.xml': policyFile(`<wsp:PolicyReference URI="${SPELLING}"/>`) },
      { 'urn:theirs': SPELLING },
    )
    for (const entry of ['set', 'urn:theirs'])
      expect(assertionsOf(library, entry)).toContain('SymmetricBinding')
  })

  test('a broken file that may be the one meant is reported, and spoils no other name', () => {
    const library = libraryWith({ 'own/broken.xml': '<wsp:Policy' })
    expect(() => library.load(SPELLING, at)).toThrow(/broken\.xml/)
    expect(assertionsOf(library, `oracle/${NAME}`)).toContain('SymmetricBinding')
  })

  test('a policy that has no equivalent is an error', () => {
    expect(() => libraryWith().load('oracle/wss11_kerberos_token_client_policy', at)).toThrow(
      /there is no policy named/,
    )
  })

  test('the manual lists every policy', () => {
    const manual = readFileSync(packagePath('docs/oracle.md'), 'utf8')
    const rowOf = (name) =>
      manual.split('\n').find((line) => line.startsWith(`| \`${name.replace(/_wssc$/, '')}\``))
    expect(NAMES.filter((name) => !rowOf(name))).toEqual([])
    for (const name of NAMES)
      expect(/\| yes +\|$/.test(rowOf(name)), name).toBe(NAMES.includes(`${name.replace(/_wssc$/, '')}_wssc`))
  })
})
