import { hash } from 'node:crypto'
import type { Store } from '../../store/index.ts'
import type { Received } from '../plan.ts'
import { Refusal } from '../refusal.ts'
import { covers, type Token } from './evidence.ts'

const keyOf = (...parts: (string | Buffer)[]) =>
  hash('sha256', Buffer.concat(parts.map((part) => Buffer.from(part))), 'base64url').slice(0, 22)

/**
 * Refuses a message that was accepted before. It is known by its signatures and by its UsernameToken's nonce
 * and digest, as bytes, so no other way of writing them makes it new. `window` is how long after its creation
 * any port could still accept it.
 */
export async function claimOnce(
  { evidence, envelope, addressing, now }: Received,
  store: Store,
  window: number,
): Promise<void> {
  const { signatures, timestamp, tokens } = evidence
  const keys = new Set<string>()
  let created = Math.max(now, timestamp?.created ?? 0)
  for (const signature of signatures) {
    // A signature over nothing that changes is the same in every message.
    if (covers(signature, timestamp?.element ?? envelope.body) || covers(signature, envelope.body)) {
      keys.add(keyOf('signature', signature.value))
    }
  }
  for (const token of tokens) {
    if (token.kind !== 'username' || !token.nonce || token.password === 'none') continue
    keys.add(keyOf('nonce', token.name, '\0', token.nonce))
    if (token.password === 'digest')
      keys.add(keyOf('digest', Buffer.from(token.presented.password, 'base64')))
    created = Math.max(created, token.created ?? 0)
  }
  await claimToken(tokens, store, now + window, window)
  if (keys.size === 0 || (await store.claim([...keys], created + window))) return
  // Metro's Timestamps count whole seconds and its ids never change, so it can sign the same bytes twice.
  const coarse = timestamp && timestamp.created % 1000 === 0 && !addressing?.messageId
  const hint = coarse
    ? '; if the sender meant to say the same twice in a second, it needs a signed wsa:MessageID'
    : ''
  throw new Refusal(
    'REPLAY',
    `the message is a replay: its signature or its nonce has been accepted before${hint}`,
  )
}

async function claimToken(
  tokens: readonly Token[],
  store: Store,
  atLeast: number,
  window: number,
): Promise<void> {
  const token = tokens.find((one) => one.kind === 'issued')
  if (!token?.accepted?.oneTimeUse) return
  const { issuer = '', notAfter = 0 } = token.accepted.identity
  if (await store.claim([keyOf('token', issuer, '\0', token.id ?? '')], Math.max(atLeast, notAfter + window)))
    return
  throw new Refusal('REPLAY', `the assertion "${token.id}" is for one use, and has been accepted before`)
}
