// Checks a password from the sign-in form, and bounds how often one can be guessed.
import { Refusal } from '../../policies/refusal.ts'
import type { UserDirectory } from '../../policies/security/users.ts'
import type { Store } from '../../store/index.ts'
import { hashOf } from './cookies.ts'

const SPACE = 'sign-in-tries'
const MAX_TRIES = 5
const PAUSE_MS = 5 * 60_000

/** A try is counted before it is judged, so that many at once gain nothing. */
export async function checkPassword(
  users: UserDirectory,
  store: Store,
  name: string,
  password: string,
  now: number,
): Promise<void> {
  // Made-up names are counted too, so that they take as long. They share a few counters, which bounds the store.
  const key = hashOf(name).slice(0, users.has(name) ? undefined : 2)
  for (let counted = false; !counted; ) {
    const entry = await store.get(SPACE, key)
    const tries = entry?.value[0] ?? 0
    if (tries >= MAX_TRIES)
      throw new Refusal('PASSWORD', `"${name}" has had ${MAX_TRIES} wrong passwords, and must wait`)
    counted = await store.write([
      {
        space: SPACE,
        key,
        value: Buffer.of(tries + 1),
        expires: now + PAUSE_MS,
        ifVersion: entry?.version ?? 0,
      },
    ])
  }
  await users.checkText(name, password)
  await store.write([{ space: SPACE, key, delete: true }])
}
