// The state tables of WS-AtomicTransaction, a cell for each pair of state and event. A cell is the next phase if that
// changes, what is said, and the fault; `-` is none of them.
import { describe, expect, test } from 'vitest'
import {
  aboutUnknown,
  newTransaction,
  owed,
  SUPERIOR,
  transition,
} from '../../src/policies/transactions/machine.ts'
import { NOTICES } from '../../src/policies/transactions/names.ts'

const EXPIRES = 1000
const from = (who, ...notices) => notices.map((notice) => ({ kind: 'notice', from: who, notice }))
const join = (id, protocol = 'durable') => ({ kind: 'register', id, protocol })
const after = (start, ...events) => events.flat().reduce((tx, event) => transition(tx, event, 0).next, start)
const SHORT = {
  InvalidState: 'state!',
  InconsistentInternalState: 'inconsistent!',
  CannotRegisterParticipant: 'register!',
  UnknownTransaction: 'unknown!',
}

function cell(tx, event, { now = 0, to } = {}) {
  const { next, say, fault } = transition(tx, event, now)
  const said = say.filter((one) => !to || one.to === to).map(({ notice }) => notice)
  return (
    [next.phase !== tx.phase && next.phase, ...new Set(said), SHORT[fault]].filter(Boolean).join(' ') || '-'
  )
}

function table(states, events, text, options) {
  const rows = text
    .trim()
    .split('\n')
    .map((line) => line.split('|').map((one) => one.trim()))
  test('the table has every state', () => expect(rows.map(([name]) => name)).toEqual(Object.keys(states)))
  test.each(rows)('%s', (name, ...cells) => {
    const found = Object.entries(events).map(([label, event]) => [
      label,
      cell(states[name], event, { ...options, now: event.at }),
    ])
    expect(found).toEqual(Object.keys(events).map((label, at) => [label, cells[at]]))
  })
}

const notices = (who, names = NOTICES) => Object.fromEntries(names.map((name) => [name, from(who, name)[0]]))

const joined = newTransaction('subordinate', EXPIRES, { backend: true })
const preparing = after(joined, from(SUPERIOR, 'Prepare'))
const prepared = after(preparing, from('backend', 'Prepared'))
const SUBORDINATE = {
  active: joined,
  working: after(joined, { kind: 'call' }),
  preparing,
  prepared,
  'read-only': after(preparing, from('backend', 'ReadOnly')),
  committing: after(prepared, from(SUPERIOR, 'Commit')),
  committed: after(prepared, from(SUPERIOR, 'Commit'), from('backend', 'Committed')),
  aborting: after(prepared, from(SUPERIOR, 'Rollback')),
  aborted: after(preparing, from('backend', 'Aborted')),
  'forced to commit': after(prepared, { kind: 'force', commit: true }, from('backend', 'Committed')),
  'forced back': after(prepared, { kind: 'force', commit: false }, from('backend', 'Aborted')),
}

describe('a participant hears Prepare, Commit or Rollback', () =>
  table(
    SUBORDINATE,
    notices(SUPERIOR, ['Prepare', 'Commit', 'Rollback']),
    `
    active           | preparing Prepare         | aborting Rollback Aborted state! | aborting Rollback Aborted
    working          | aborting Rollback Aborted | aborting Rollback Aborted state! | aborting Rollback Aborted
    preparing        | -                         | aborting Rollback Aborted state! | aborting Rollback Aborted
    prepared         | Prepared                  | committing Commit                | aborting Rollback Aborted
    read-only        | ReadOnly                  | Committed                        | Aborted
    committing       | -                         | -                                | inconsistent!
    committed        | -                         | Committed                        | inconsistent!
    aborting         | Aborted                   | inconsistent!                    | Aborted
    aborted          | Aborted                   | inconsistent!                    | Aborted
    forced to commit | Prepared                  | Committed                        | inconsistent!
    forced back      | Aborted                   | inconsistent!                    | Aborted`,
  ))

describe('a participant meets a call, a failed call, a registration, its expiry, a doom, or an operator', () =>
  table(
    SUBORDINATE,
    {
      call: { kind: 'call' },
      failed: { kind: 'called', failure: 'x' },
      register: join('p'),
      expiry: { kind: 'tick', at: EXPIRES },
      doom: { kind: 'doom', reason: 'x' },
      commit: { kind: 'force', commit: true },
      rollback: { kind: 'force', commit: false },
    },
    `
    active           | -      | aborting Aborted | -         | aborting Aborted | aborting Aborted | state!     | aborting Aborted
    working          | -      | aborting Aborted | -         | aborting Aborted | aborting Aborted | state!     | aborting Aborted
    preparing        | state! | aborting Aborted | register! | aborting Aborted | aborting Aborted | state!     | aborting Aborted
    prepared         | state! | -                | register! | -                | -                | committing | aborting
    read-only        | state! | -                | register! | -                | -                | state!     | state!
    committing       | state! | -                | register! | -                | -                | state!     | state!
    committed        | state! | -                | register! | -                | -                | state!     | state!
    aborting         | state! | -                | register! | -                | -                | state!     | state!
    aborted          | state! | aborting         | register! | -                | -                | state!     | state!
    forced to commit | state! | -                | register! | -                | -                | state!     | state!
    forced back      | state! | aborting         | register! | -                | -                | state!     | state!`,
    { to: SUPERIOR },
  ))

test('a notice that only a participant sends is refused from a coordinator, and never moves one that has voted', () => {
  for (const [name, tx] of Object.entries(SUBORDINATE)) {
    for (const event of from(SUPERIOR, 'Prepared', 'ReadOnly', 'Aborted', 'Committed', 'Replay')) {
      expect(cell(tx, event, { to: SUPERIOR }), name).toBe(
        /^(active|working|preparing)$/.test(name) ? 'aborting Aborted state!' : 'state!',
      )
    }
  }
})

// The tables follow the member `p`. The other, `q`, holds the transaction in each phase.
const open = after(
  newTransaction('root', EXPIRES, { completable: true }),
  join('i', 'completion'),
  join('p'),
  join('q'),
)
const asked = after(open, from('i', 'Commit'))
const deciding = after(asked, from('p', 'Prepared'), from('q', 'Prepared'))
const ROOT = {
  active: open,
  asked,
  'has voted': after(asked, from('p', 'Prepared')),
  'has left': after(asked, from('p', 'ReadOnly')),
  'last to vote': after(asked, from('q', 'Prepared')),
  committing: deciding,
  'last to commit': after(deciding, from('q', 'Committed')),
  committed: after(deciding, from('q', 'Committed'), from('p', 'Committed')),
  aborting: after(asked, from('q', 'Aborted')),
  aborted: after(asked, from('q', 'Aborted'), from('p', 'Aborted')),
}

describe('a coordinator hears Prepared, ReadOnly, Aborted, Committed or Replay', () =>
  table(
    ROOT,
    notices('p', ['Prepared', 'ReadOnly', 'Aborted', 'Committed', 'Replay']),
    `
    active         | aborting Rollback state! | -                               | aborting                        | aborting Rollback state! | aborting Rollback
    asked          | -                        | -                               | aborting                        | aborting Rollback state! | aborting Rollback
    has voted      | -                        | aborting Rollback inconsistent! | aborting Rollback inconsistent! | aborting Rollback state! | aborting Rollback
    has left       | -                        | -                               | -                               | -                        | -
    last to vote   | committing Commit        | committing                      | aborting                        | aborting Rollback state! | aborting Rollback
    committing     | Commit                   | inconsistent!                   | inconsistent!                   | -                        | Commit
    last to commit | Commit                   | inconsistent!                   | inconsistent!                   | committed                | Commit
    committed      | Commit                   | -                               | -                               | -                        | Commit
    aborting       | Rollback                 | aborted                         | aborted                         | inconsistent!            | Rollback
    aborted        | Rollback                 | -                               | -                               | -                        | Rollback`,
    { to: 'p' },
  ))

describe("a coordinator meets its initiator's Commit or Rollback, a registration, a second initiator, or its expiry", () =>
  table(
    ROOT,
    {
      ...notices('i', ['Commit', 'Rollback']),
      register: join('r'),
      second: join('j', 'completion'),
      expiry: { kind: 'tick', at: EXPIRES },
    },
    `
    active         | preparing | aborting Aborted | -         | register! | aborting Aborted
    asked          | -         | state!           | register! | register! | aborting Aborted
    has voted      | -         | state!           | register! | register! | aborting Aborted
    has left       | -         | state!           | register! | register! | aborting Aborted
    last to vote   | -         | state!           | register! | register! | aborting Aborted
    committing     | Committed | state!           | register! | register! | -
    last to commit | Committed | state!           | register! | register! | -
    committed      | Committed | state!           | register! | register! | -
    aborting       | Aborted   | Aborted          | register! | register! | -
    aborted        | Aborted   | Aborted          | register! | register! | -`,
    { to: 'i' },
  ))

test("a notice that is not its sender's to send is refused in every state, and undoes no decision", () => {
  const wrong = [
    ...from('p', 'Prepare', 'Commit', 'Rollback'),
    ...from('i', ...NOTICES.filter((one) => !/^(Commit|Rollback)$/.test(one))),
    ...from(SUPERIOR, ...NOTICES),
    ...from('stranger', ...NOTICES),
    { kind: 'decide' },
  ]
  for (const tx of Object.values(ROOT)) {
    for (const event of wrong) {
      const { next, fault } = transition(tx, event, 0)
      expect(fault).toBeDefined()
      expect(/^(active|preparing)$/.test(tx.phase) ? [tx.phase, 'aborting'] : [tx.phase]).toContain(
        next.phase,
      )
    }
  }
})

test.each([
  [SUPERIOR, { Prepare: 'Aborted', Rollback: 'Aborted', Commit: 'Committed' }, 'InvalidState'],
  ['durable', { Prepared: 'Rollback', Replay: 'Rollback' }, undefined],
  ['volatile', { Prepared: 'UnknownTransaction', Replay: 'UnknownTransaction' }, undefined],
  ['completion', {}, 'UnknownTransaction'],
])('what the %s hears about an unknown transaction', (who, answers, otherwise) => {
  for (const name of NOTICES) {
    const { notice, fault } = aboutUnknown(who, name)
    expect(notice ?? fault, name).toBe(answers[name] ?? otherwise)
  }
})

test('volatile members prepare first, and others may join until they have', () => {
  const first = after(open, join('v', 'volatile'), from('i', 'Commit'), join('late'))
  expect(owed(first)).toEqual([{ to: 'v', notice: 'Prepare' }])
  expect(owed(after(first, from('v', 'Prepared'))).map(({ to }) => to)).toEqual(['p', 'q', 'late'])
})

test('an owned transaction commits only when its owner decides, and rolls back at expiry until then', () => {
  const ready = after(
    newTransaction('owned', EXPIRES, { backend: true }),
    { kind: 'complete' },
    from('backend', 'Prepared'),
  )
  expect([ready.phase, owed(ready)]).toEqual(['prepared', []])
  expect(cell(ready, { kind: 'decide' })).toBe('committing Commit')
  expect(cell(ready, { kind: 'decide' }, { now: EXPIRES })).toBe('aborting Rollback state!')
})

test('a transaction takes at most 100 members, and a repeated registration is no new one', () => {
  const full = after(
    open,
    Array.from({ length: 97 }, (_, at) => join(`m${at}`)),
  )
  expect([cell(full, join('p')), cell(full, join('more'))]).toEqual(['-', 'register!'])
})

test('a partner that never answers a rollback is given up after a day, and the backend never', () => {
  const aborting = after(newTransaction('root', EXPIRES, { backend: true }), join('p'), {
    kind: 'doom',
    reason: 'x',
  })
  expect(owed(transition(aborting, { kind: 'tick' }, EXPIRES + 86_400_000).next)).toEqual([
    { to: 'backend', notice: 'Rollback' },
  ])
})

test('a volatile partner that never answers a commit is given up after a day, and a durable one never', () => {
  const votes = ['v', 'p', 'q'].flatMap((id) => from(id, 'Prepared'))
  const committing = after(open, join('v', 'volatile'), from('i', 'Commit'), votes)
  const owedAt = (now) => owed(transition(committing, { kind: 'tick' }, now).next).map(({ to }) => to)
  expect([owedAt(EXPIRES), owedAt(EXPIRES + 86_400_000)]).toEqual([
    ['p', 'q', 'v'],
    ['p', 'q'],
  ])
})

test('a registration is taken as a repeat only until the member has been asked or has left', () => {
  const taken = Object.keys(ROOT).filter((name) => cell(ROOT[name], join('p')) === '-')
  expect([taken, cell(after(open, from('p', 'ReadOnly')), join('p'))]).toEqual([['active'], 'register!'])
})

test('a call to a partner that ends after a rollback does not open the transaction again', () => {
  const aborted = after(SUBORDINATE.working, from(SUPERIOR, 'Rollback'), from('backend', 'Aborted'))
  expect(cell(aborted, { kind: 'called', toPartner: true })).toBe('-')
  expect(cell(aborted, { kind: 'called' })).toBe('aborting Rollback')
})
