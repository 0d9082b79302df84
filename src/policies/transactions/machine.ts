// One transaction at one port, by presumed abort. The port always coordinates its own members: its backend, and the
// partners that have registered. Above it there may be a superior, to which the whole is one participant.
// It is pure. The caller stores the next state before it sends anything, and resends what `owed` lists.
import type { Notice, Protocol } from './names.ts'

const MAX_MEMBERS = 100
/**
 * A partner that never answers a Rollback is given up after this. If it ever asks, it is told the same. So is a
 * volatile one that never answers a Commit, since it need not survive a crash and is promised no outcome.
 */
const PATIENCE_MS = 86_400_000

export const SUPERIOR = 'superior'
export const BACKEND = 'backend'

export type Phase = 'active' | 'preparing' | 'prepared' | 'committing' | 'aborting' | 'committed' | 'aborted'

export interface Member {
  readonly id: string
  readonly protocol: Protocol
  readonly state: 'active' | 'asked' | 'prepared' | 'done'
}

export interface Transaction {
  /** A `root` decides as soon as it can. An `owned` one waits, prepared, for its owner in this gateway to decide. */
  readonly role: 'root' | 'owned' | 'subordinate'
  readonly phase: Phase
  readonly members: readonly Member[]
  /** The calls under way: to the backend, and from it to partners. */
  readonly calls: number
  readonly expires: number
  /** Someone may register for Completion. */
  readonly completable: boolean
  readonly readOnly?: boolean
  readonly forced?: boolean
  /** Why it rolls back. */
  readonly reason?: string
}

export type TransactionEvent =
  | { readonly kind: 'register'; readonly id: string; readonly protocol: Protocol }
  | { readonly kind: 'call' }
  | { readonly kind: 'called'; readonly failure?: string | undefined; readonly toPartner?: boolean }
  /** From inside the gateway: the owner's wish to commit, its decision, and any reason to roll back. */
  | { readonly kind: 'complete' }
  | { readonly kind: 'decide' }
  | { readonly kind: 'doom'; readonly reason: string }
  | { readonly kind: 'tick' }
  | { readonly kind: 'force'; readonly commit: boolean }
  /** `from` is a member's id, or `SUPERIOR`. The backend's has the `calls` that were under way when it was asked. */
  | { readonly kind: 'notice'; readonly from: string; readonly notice: Notice; readonly calls?: number }

export type TransactionFault =
  'InvalidState' | 'InconsistentInternalState' | 'CannotRegisterParticipant' | 'UnknownTransaction'

export interface Say {
  readonly to: string
  readonly notice: Notice
}

export interface Transition {
  readonly next: Transaction
  readonly say: readonly Say[]
  readonly fault?: TransactionFault | undefined
}

export function newTransaction(
  role: Transaction['role'],
  expires: number,
  { backend = false, completable = false } = {},
): Transaction {
  return {
    role,
    phase: 'active',
    expires,
    completable,
    calls: 0,
    members: backend ? [{ id: BACKEND, protocol: 'durable', state: 'active' }] : [],
  }
}

export const hasEnded = ({ phase }: Transaction) => phase === 'committed' || phase === 'aborted'
export const isCommitted = ({ phase }: Transaction) => phase === 'committing' || phase === 'committed'
export const isAborted = ({ phase }: Transaction) => phase === 'aborting' || phase === 'aborted'
/** It has promised its superior to commit, and has not heard the decision. */
export const isInDoubt = ({ role, phase }: Transaction) => role === 'subordinate' && phase === 'prepared'
const mayAbort = (tx: Transaction) => !isCommitted(tx) && !isAborted(tx) && !isInDoubt(tx)

const voters = ({ members }: Transaction) => members.filter(({ protocol }) => protocol !== 'completion')

/** What is sent again and again, until it is answered. */
export function owed(tx: Transaction): Say[] {
  const tell = (notice: Notice, test: (member: Member) => boolean) =>
    voters(tx)
      .filter(test)
      .map(({ id }) => ({ to: id, notice }))
  if (tx.phase === 'preparing') return tell('Prepare', ({ state }) => state === 'asked')
  if (tx.phase === 'committing') return tell('Commit', ({ state }) => state !== 'done')
  if (tx.phase === 'aborting') return tell('Rollback', ({ state }) => state !== 'done')
  return isInDoubt(tx) ? [{ to: SUPERIOR, notice: 'Prepared' }] : []
}

export function transition(before: Transaction, event: TransactionEvent, now: number): Transition {
  const timed = now >= before.expires ? expire(before, now) : before
  const { next: changed = timed, say = [], fault } = apply(timed, event)
  const next = settle(changed)
  const already = owed(before)
  const fresh = owed(next).filter((one) => !already.some((other) => isSame(one, other)))
  const all = [...fresh, ...announcements(before, next), ...say]
  return { next, fault, say: all.filter((one, at) => all.findIndex((other) => isSame(one, other)) === at) }
}

const isSame = (a: Say, b: Say) => a.to === b.to && a.notice === b.notice

/** The answer about a transaction that has been forgotten, or never was. */
export function aboutUnknown(
  from: typeof SUPERIOR | Protocol,
  notice: Notice,
): { notice?: Notice; fault?: TransactionFault } {
  if (from === SUPERIOR) {
    // Only one that has committed forgets a transaction that it has prepared and is told to commit.
    return notice === 'Commit'
      ? { notice: 'Committed' }
      : notice === 'Prepare' || notice === 'Rollback'
        ? { notice: 'Aborted' }
        : { fault: 'InvalidState' }
  }
  if (from === 'completion') return { fault: 'UnknownTransaction' }
  if (notice !== 'Prepared' && notice !== 'Replay') return {}
  return from === 'durable' ? { notice: 'Rollback' } : { fault: 'UnknownTransaction' }
}

type Change = Partial<Transition>

const abort = (tx: Transaction, reason: string): Transaction =>
  mayAbort(tx) ? { ...tx, phase: 'aborting', reason } : tx

const withState = (
  tx: Transaction,
  state: Member['state'],
  test: (member: Member) => boolean,
): Transaction => ({
  ...tx,
  members: tx.members.map((one) => (test(one) ? { ...one, state } : one)),
})

function expire(tx: Transaction, now: number): Transaction {
  const hopeless = now >= tx.expires + PATIENCE_MS
  if (hopeless && tx.phase === 'aborting') return withState(tx, 'done', ({ id }) => id !== BACKEND)
  if (hopeless && tx.phase === 'committing')
    return withState(tx, 'done', ({ protocol }) => protocol === 'volatile')
  const silent = voters(tx)
    .filter(({ state }) => state === 'asked')
    .map(({ id }) => id)
  return abort(tx, `it expired${silent.length > 0 ? ` with no vote from ${silent.join(', ')}` : ''}`)
}

function startPreparing(tx: Transaction): Transaction {
  if (tx.phase !== 'active') return tx
  return tx.calls > 0
    ? abort(tx, 'it was to commit while a call in it had not ended')
    : { ...tx, phase: 'preparing' }
}

function apply(tx: Transaction, event: TransactionEvent): Change {
  switch (event.kind) {
    case 'register':
      return register(tx, event.id, event.protocol)
    case 'call':
      return tx.phase === 'active' ? { next: { ...tx, calls: tx.calls + 1 } } : { fault: 'InvalidState' }
    case 'called': {
      const next = { ...tx, calls: Math.max(0, tx.calls - 1) }
      // The work may have reached the backend after the rollback did, so the backend is told again.
      if (isAborted(tx) && !event.toPartner)
        return { next: withState({ ...next, phase: 'aborting' }, 'active', ({ id }) => id === BACKEND) }
      return { next: event.failure ? abort(next, event.failure) : next }
    }
    case 'complete':
      return { next: startPreparing(tx) }
    case 'decide':
      return tx.role === 'owned' && tx.phase === 'prepared'
        ? { next: { ...tx, phase: 'committing' } }
        : { fault: 'InvalidState' }
    case 'doom':
      return { next: abort(tx, event.reason) }
    case 'tick':
      return {}
    case 'force':
      if (isInDoubt(tx))
        return {
          next: {
            ...tx,
            forced: true,
            ...(event.commit
              ? { phase: 'committing' }
              : { phase: 'aborting', reason: 'an operator forced it' }),
          },
        }
      return !event.commit && mayAbort(tx)
        ? { next: abort(tx, 'an operator rolled it back') }
        : { fault: 'InvalidState' }
    case 'notice': {
      if (event.from === SUPERIOR)
        return tx.role === 'subordinate' ? fromSuperior(tx, event.notice) : { fault: 'InvalidState' }
      const member = tx.members.find(({ id }) => id === event.from)
      if (!member) return { fault: 'UnknownTransaction' }
      // A call has ended since it was asked, and this answer says nothing of that call's work.
      if (isAborted(tx) && (event.calls ?? 0) > tx.calls)
        return { say: [{ to: member.id, notice: 'Rollback' }] }
      return member.protocol === 'completion'
        ? fromInitiator(tx, member, event.notice)
        : fromMember(tx, member, event.notice)
    }
  }
}

/** Members may join until the durable ones are asked, since a volatile one's preparation may bring more work. */
function register(tx: Transaction, id: string, protocol: Protocol): Change {
  const open =
    tx.phase === 'active' ||
    (tx.phase === 'preparing' &&
      tx.members.some((one) => one.protocol === 'volatile' && one.state === 'asked'))
  // One that has voted or left would take a yes as leave to do more work, which no Prepare would ever cover.
  const known = tx.members.find((one) => one.id === id)
  if (known) return open && known.state === 'active' ? {} : { fault: 'CannotRegisterParticipant' }
  const taken =
    protocol === 'completion' && (!tx.completable || tx.members.some((one) => one.protocol === protocol))
  if (!open || taken || tx.members.length >= MAX_MEMBERS) return { fault: 'CannotRegisterParticipant' }
  return { next: { ...tx, members: [...tx.members, { id, protocol, state: 'active' }] } }
}

/** The participant's state table. */
function fromSuperior(tx: Transaction, notice: Notice): Change {
  const answer = (said: Notice): Change => ({ say: [{ to: SUPERIOR, notice: said }] })
  if (notice === 'Prepare') {
    if (isAborted(tx)) return answer('Aborted')
    if (tx.readOnly) return answer('ReadOnly')
    return isInDoubt(tx) || tx.forced ? answer('Prepared') : { next: startPreparing(tx) }
  }
  if (notice === 'Rollback') {
    if (isAborted(tx) || tx.readOnly) return answer('Aborted')
    return isCommitted(tx)
      ? { fault: 'InconsistentInternalState' }
      : { next: { ...tx, phase: 'aborting', reason: 'its coordinator rolled it back' } }
  }
  if (notice === 'Commit' && isInDoubt(tx)) return { next: { ...tx, phase: 'committing' } }
  if (notice === 'Commit' && isCommitted(tx)) return tx.phase === 'committed' ? answer('Committed') : {}
  if (notice === 'Commit' && isAborted(tx)) return { fault: 'InconsistentInternalState' }
  return { next: abort(tx, `its coordinator sent ${notice} out of turn`), fault: 'InvalidState' }
}

/** The coordinator's table for the two-phase protocols. */
function fromMember(tx: Transaction, { id, state }: Member, notice: Notice): Change {
  const mark = (to: Member['state'], from = tx) => withState(from, to, (one) => one.id === id)
  const outOfTurn = (): Change => ({
    next: abort(tx, `${id} sent ${notice} out of turn`),
    fault: isCommitted(tx) ? 'InconsistentInternalState' : 'InvalidState',
  })
  if (notice === 'Prepared' || notice === 'Replay') {
    if (isAborted(tx)) return { say: [{ to: id, notice: 'Rollback' }] }
    if (isCommitted(tx)) return { say: state === 'done' && tx.readOnly ? [] : [{ to: id, notice: 'Commit' }] }
    // A participant that asks after a crash before its vote has been counted may have lost its work.
    if (notice === 'Replay')
      return { next: state === 'done' ? tx : abort(tx, `${id} restarted while the votes were counted`) }
    return state === 'active' ? outOfTurn() : { next: state === 'asked' ? mark('prepared') : tx }
  }
  if (notice !== 'ReadOnly' && notice !== 'Aborted' && notice !== 'Committed') return outOfTurn()
  if (state === 'done') return {}
  if (notice === 'Committed')
    return isCommitted(tx)
      ? { next: mark('done') }
      : isAborted(tx)
        ? { fault: 'InconsistentInternalState' }
        : outOfTurn()
  if (isAborted(tx)) return { next: mark('done') }
  // It cannot take back a vote. While nobody above has been promised anything, the safe way out is to roll back.
  if (state === 'prepared')
    return { next: abort(tx, `${id} took back its vote`), fault: 'InconsistentInternalState' }
  return { next: mark('done', notice === 'Aborted' ? abort(tx, `${id} voted no`) : tx) }
}

function fromInitiator(tx: Transaction, { id }: Member, notice: Notice): Change {
  if (notice !== 'Commit' && notice !== 'Rollback') return { fault: 'InvalidState' }
  if (isAborted(tx)) return { say: [{ to: id, notice: 'Aborted' }] }
  if (isCommitted(tx))
    return notice === 'Commit' ? { say: [{ to: id, notice: 'Committed' }] } : { fault: 'InvalidState' }
  if (notice === 'Commit') return { next: startPreparing(tx) }
  return tx.phase === 'active'
    ? { next: abort(tx, 'its initiator rolled it back') }
    : { fault: 'InvalidState' }
}

/** Takes every step that needs no further event. */
function settle(tx: Transaction): Transaction {
  const all = voters(tx)
  if (tx.phase === 'committing' || tx.phase === 'aborting') {
    return all.some(({ state }) => state !== 'done')
      ? tx
      : { ...tx, phase: tx.phase === 'committing' ? 'committed' : 'aborted' }
  }
  if (tx.phase !== 'preparing') return tx
  for (const protocol of ['volatile', 'durable']) {
    const waiting = all.some(
      (one) => one.protocol === protocol && (one.state === 'active' || one.state === 'asked'),
    )
    if (waiting) return withState(tx, 'asked', (one) => one.protocol === protocol && one.state === 'active')
  }
  if (tx.role === 'root') return settle({ ...tx, phase: 'committing' })
  const readOnly = tx.role === 'subordinate' && all.every(({ state }) => state === 'done')
  return readOnly ? { ...tx, phase: 'committed', readOnly } : { ...tx, phase: 'prepared' }
}

/** What is said once, when it becomes true. Whoever misses it asks again. */
function announcements(before: Transaction, after: Transaction): Say[] {
  const became = (test: (tx: Transaction) => boolean) => test(after) && !test(before)
  if (after.role !== 'subordinate') {
    const notice = became(isCommitted) ? 'Committed' : became(isAborted) ? 'Aborted' : undefined
    return notice
      ? after.members
          .filter(({ protocol }) => protocol === 'completion')
          .map(({ id }) => ({ to: id, notice }))
      : []
  }
  if (after.forced) return []
  if (became(isAborted)) return [{ to: SUPERIOR, notice: 'Aborted' }]
  return became(({ phase }) => phase === 'committed')
    ? [{ to: SUPERIOR, notice: after.readOnly ? 'ReadOnly' : 'Committed' }]
    : []
}
