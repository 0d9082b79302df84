// Assertions that are each supported may still make no sense together. These are judged on a whole
// alternative, because a policy file such as Encrypt is right by itself and only needs a binding beside it.
import type { Place } from '../../xml/index.ts'
import type { Direction, Obstacle, Plan } from '../plan.ts'
import { suitesOf } from './allowances.ts'
import {
  carriesInitiatorToken,
  conversationOf,
  encryptsAnything,
  isMessageBinding,
  tokensOf,
} from './spec.ts'

export function incoherences(
  { security, reliability, transaction }: Plan,
  direction: Direction,
  allowLegacy: boolean,
): Obstacle[] {
  const found: Obstacle[] = []
  const add = (place: Place, problem: string, fix: string) =>
    found.push({ name: 'policy', place, problem, fix })
  const { binding, supporting, encrypted, contentEncrypted } = security
  const signed = security.signed.filter(({ implied }) => !implied)

  if (reliability && transaction)
    add(
      transaction.place,
      'a transaction context cannot travel in a sequence',
      'keep one of the two assertions; "transaction: begin" works with a sequence',
    )

  const [protectedPart] = [...encrypted, ...contentEncrypted, ...signed]
  if (protectedPart && !binding) {
    add(
      protectedPart.place,
      `the policy protects ${protectedPart.description}, but has no binding to do that with`,
      'attach a policy with a binding beside it, such as DSig',
    )
  }
  if (isMessageBinding(binding)) {
    if (signed.length > 0 && !binding.signs[direction] && direction === 'request') {
      add(
        binding.place,
        'the binding has no token that signs the request',
        'add one, or remove the signed parts',
      )
    }
    if (encryptsAnything(security, direction) && !binding.encrypts[direction]) {
      add(
        binding.place,
        `the binding has no token that encrypts the ${direction}`,
        'add one, or encrypt nothing',
      )
    }
  }
  for (const { token, endorsing } of supporting) {
    if (!endorsing || (isMessageBinding(binding) ? binding.signs.request : binding?.timestamp)) continue
    add(
      token.place,
      'an endorsing token has nothing to sign',
      'use a binding that signs, or a TransportBinding with IncludeTimestamp',
    )
  }
  const legacy = suitesOf(security).find((suite) => suite.legacy)
  if (legacy && binding && !allowLegacy) {
    add(
      binding.place,
      `${legacy.name} uses RSA 1.5 key transport or 3DES, which are open to known attacks`,
      'choose another suite, or set allowLegacy: true on the port if a partner leaves no choice',
    )
  }
  const [, second] = tokensOf(security).filter(({ kind }) => kind === 'context')
  if (second)
    add(second.place, 'the policy has two SecureConversationTokens', 'keep one, as a ProtectionToken')
  const carrier = supporting.find((one) => carriesInitiatorToken(one, security))
  const [, other] = tokensOf(security).filter((token) => token.kind === 'issued' && token !== carrier?.token)
  if (other)
    add(
      other.place,
      'the policy asks for two issued tokens, and a message can have only one',
      'keep one, or put the two in a wsp:ExactlyOne',
    )
  const conversation = conversationOf(security)
  if (conversation && direction === 'request') {
    const { bootstrap, place } = conversation
    if (conversationOf(bootstrap.security))
      add(place, 'a conversation is bootstrapped by another', 'use a certificate, a username or TLS')
    found.push(
      ...incoherences(bootstrap, 'request', allowLegacy),
      ...incoherences(bootstrap, 'reply', allowLegacy),
    )
  }
  return found
}
