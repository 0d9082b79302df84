// What every provider can hold unchanged, so that all three behave alike.
import type { Change, ListOptions } from './types.ts'

// Together these fit PostgreSQL's limit on an index row.
const MAX_BYTES = { space: 128, key: 1024, owner: 1024, claim: 256 }

/** PostgreSQL refuses a NUL, and UTF-8 would make different unpaired surrogates one key. */
const UNSTORABLE = /[\0\p{Surrogate}]/u

export function isName(kind: keyof typeof MAX_BYTES, name: string): boolean {
  return Buffer.byteLength(name) <= MAX_BYTES[kind] && !UNSTORABLE.test(name)
}

function checkName(kind: keyof typeof MAX_BYTES, name: string): void {
  if (isName(kind, name)) return
  throw new RangeError(
    `A store ${kind} must be Unicode text of at most ${MAX_BYTES[kind]} bytes, with no NUL.`,
  )
}

function checkExpiry(expires: number): void {
  if (typeof expires !== 'number' || Number.isNaN(expires)) {
    throw new RangeError('"expires" must be epoch milliseconds or Infinity.')
  }
}

function checkCount(name: string, count: number | undefined): void {
  if (count !== undefined && !(Number.isSafeInteger(count) && count >= 0)) {
    throw new RangeError(`"${name}" must be a whole number, 0 or more.`)
  }
}

export function checkClaim(keys: readonly string[], expires: number): void {
  for (const key of keys) checkName('claim', key)
  checkExpiry(expires)
}

export function checkChanges(changes: readonly Change[]): void {
  for (const change of changes) {
    checkName('space', change.space)
    checkName('key', change.key)
    checkCount('ifVersion', change.ifVersion)
    if ('delete' in change) continue
    checkName('owner', change.owner ?? '')
    checkExpiry(change.expires)
  }
  if (new Set(changes.map(({ space, key }) => address(space, key))).size < changes.length) {
    throw new RangeError('A batch must not change one entry twice.')
  }
}

export function checkListOptions({ after = '', limit }: ListOptions): void {
  checkName('key', after)
  checkCount('limit', limit)
}

/** One string for an entry's place. It is unambiguous because no name holds a NUL. */
export function address(space: string, key: string): string {
  return `${space}\0${key}`
}
