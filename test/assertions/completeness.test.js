// Keeps the table of violations, and the manual, in step with the compiler.

import { readFileSync } from 'node:fs'
import { expect, test, vi } from 'vitest'
import { PlanBuilder } from '../../src/policies/builder.ts'
import { compile } from '../../src/policies/compile.ts'
import { assertionMaker } from '../../src/policies/edit.ts'
import { suiteNamed } from '../../src/policies/security/suites.ts'
import { DEMAND_TLS } from './rows/connection.js'
import { ROWS } from './rows/index.js'
import { TOKEN_VIOLATIONS } from './rows/issued.js'
import { LATE_VIOLATIONS } from './rows/late.js'
import { SUITES } from './rows/row.js'
import { NEEDS_CONTEXT } from './rows/transaction.js'

const because = (reason, ...names) => names.map((name) => [name, reason])

/** The assertions that no received message can violate. */
const ASK_NOTHING = new Map([
  ...because('it allows any order', 'Lax'),
  ...because('it only holds other assertions', 'Wss10', 'Wss11', 'Trust10', 'Trust13'),
  ...because(
    'it says what a party must understand, and not what a message must have',
    'MustSupportRefKeyIdentifier',
    'MustSupportRefIssuerSerial',
    'MustSupportRefThumbprint',
    'MustSupportRefEmbeddedToken',
    'MustSupportRefEncryptedKey',
    'MustSupportRefExternalURI',
    'MustSupportIssuedTokens',
  ),
  ...because(
    'an assertion has only one kind of reference',
    'RequireInternalReference',
    'RequireExternalReference',
  ),
  ...because('a request for a token always has it', 'RequireAppliesTo'),
  ...because('a token looks the same in both profiles', 'WssUsernameToken10', 'WssUsernameToken11'),
  ...because('like IncludeToken, it is obeyed in sending and not enforced', 'RequireExternalUriReference'),
  ...because(
    'it tells a client port which protocol messages to leave unsent',
    'MustNotSendCancel',
    'MustNotSendRenew',
    'MustNotSendAmend',
  ),
  ...because(
    'it tells a destination how to deliver, which test/reliability/destination.test.js tries',
    'DeliveryAssurance',
    'ExactlyOnce',
    'AtLeastOnce',
    'AtMostOnce',
    'InOrder',
  ),
  ...because('it says when a party may act', 'InactivityTimeout', 'AcknowledgementInterval'),
  ...because('a source obeys it, and a sequence belongs to its creator with or without it', 'SequenceSTR'),
  ...because('it says what a service does with a request that has no context', 'ATAlwaysCapability'),
  ...because('it governs what is sent, and XML is the same message', 'OptimizedMimeSerialization', 'MTOM'),
  ...because('it says where state is kept', 'Persistence'),
  ...because('standard assertions replace it before any message is judged', 'SecureConversation'),
])

/** Asks the compiler: its vocabularies, and then the handlers that it offers inside each assertion. */
function knownAssertions() {
  const build = vi.spyOn(PlanBuilder.prototype, 'build')
  const nested = vi.spyOn(PlanBuilder.prototype, 'nested')
  const known = new Set()
  const visit = (outer, namespaces, handlers) => {
    for (const local of Object.keys(handlers)) {
      known.add(local)
      const path = [...outer, { ns: namespaces[0], local }]
      const make = ({ ns, local }, inside) => assertionMaker(ns, 'p', { file: 'probe' })(local, inside)
      const probe = make(path.at(-1), [])
      nested.mockClear()
      compile(outer.reduceRight((inside, step) => [make(step, inside)], [probe]))
      // An assertion that holds itself would never end.
      if (outer.some((step) => step.local === local)) continue
      for (const [, ...offered] of nested.mock.calls.filter(([parent]) => parent === probe))
        visit(path, ...offered)
    }
  }
  compile([])
  for (const { namespaces, handlers } of build.mock.contexts[0].vocabularies) visit([], namespaces, handlers)
  vi.restoreAllMocks()
  return known
}

const known = knownAssertions()
const violated = new Set([
  ...ROWS.flatMap(({ violates }) => violates),
  ...Object.keys(DEMAND_TLS),
  ...Object.keys(TOKEN_VIOLATIONS),
  ...Object.keys(LATE_VIOLATIONS),
  ...NEEDS_CONTEXT,
])

test('every assertion has a row, or a reason why it asks nothing', () => {
  expect([...known].filter((name) => !violated.has(name) && !ASK_NOTHING.has(name))).toEqual([])
})

test('no row or reason is about an assertion that the compiler does not know', () => {
  const listed = [...violated, ...ASK_NOTHING.keys()]
  expect(listed.filter((name) => !known.has(name) && !suiteNamed(name))).toEqual([])
  expect([...ASK_NOTHING.keys()].filter((name) => violated.has(name))).toEqual([])
})

test('every suite has a row', () => {
  // Suites are recognised by a pattern, so every way to put their words together is tried.
  const words = [
    ['Basic128', 'Basic192', 'Basic256', 'TripleDes'],
    ['', 'GCM'],
    ['', 'Sha256', 'Sha384', 'Sha512'],
    ['', 'Rsa15'],
  ]
  const names = words.reduce((starts, endings) =>
    starts.flatMap((start) => endings.map((ending) => start + ending)),
  )
  expect(names.filter((name) => suiteNamed(name)).sort()).toEqual([...SUITES].sort())
  expect(SUITES.filter((name) => !violated.has(name))).toEqual([])
})

test('the manual names every assertion', () => {
  const manual = readFileSync(new URL('../../docs/policies.md', import.meta.url), 'utf8')
  expect([...known].filter((name) => !manual.includes(`\`${name}\``))).toEqual([])
})
