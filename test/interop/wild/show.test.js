// `policy show` on each real document, where it lies, with none of its imports at hand.
import { afterEach, expect, test, vi } from 'vitest'
import { showPolicy } from '../../../src/cli/policy/show.ts'
import { DOCUMENTS, OBSTACLES, wildPath } from './documents.js'

afterEach(() => {
  vi.restoreAllMocks()
  process.exitCode = undefined
})

function show(file, options) {
  const log = vi.spyOn(console, 'log').mockImplementation(() => {})
  vi.spyOn(console, 'error').mockImplementation(() => {})
  showPolicy(wildPath(file), { json: true, ...options })
  return JSON.parse(log.mock.lastCall[0])
}

const namesIn = (policies, list) =>
  new Set(
    policies.flatMap(({ alternatives }) =>
      alternatives.flatMap((one) => one[list].map(({ name }) => name.replace(/.*:/, ''))),
    ),
  )

test.each(DOCUMENTS.map(({ file }) => file))('%s', (file) => {
  const { enforceable, policies } = show(file)
  const expected = OBSTACLES[file]
  expect(policies.length).toBeGreaterThan(0)
  expect([enforceable, process.exitCode]).toEqual(expected ? [false, 1] : [true, undefined])
  const blocked = policies.filter((one) => !one.enforceable)
  expect([...namesIn(blocked, 'unsupported')]).toEqual(expect.arrayContaining(expected ?? []))
})

test('at least 36 of the 45 are enforceable', () => {
  expect(DOCUMENTS).toHaveLength(45)
  expect(DOCUMENTS.filter(({ file }) => !(file in OBSTACLES)).length).toBeGreaterThanOrEqual(36)
})

test("a vendor's settings are reported", () => {
  expect([...namesIn(show('metro-sts.wsdl').policies, 'passedOver')]).toEqual([
    'KeyStore',
    'TrustStore',
    'ValidatorConfiguration',
    'STSConfiguration',
  ])
})

test('--pass-over takes an unknown assertion, and not SPNEGO', () => {
  const { policies } = show('adfs-mex-symmetric.xml', {
    passOver: ['DomainInternet', 'NegotiateAuthentication'],
  })
  expect([...namesIn(policies, 'passedOver')]).toEqual(['DomainInternet'])
  expect(namesIn(policies, 'unsupported')).toContain('NegotiateAuthentication')
})
