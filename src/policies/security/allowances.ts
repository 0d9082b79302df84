import type { Plan } from '../plan.ts'
import type { Allowances } from './receive/options.ts'
import { type SecuritySpec, tokensOf } from './spec.ts'
import { algorithmsOf } from './suites.ts'

export const suitesOf = ({ binding, supporting }: SecuritySpec) =>
  [binding, ...supporting].flatMap((holder) => holder?.suite ?? [])

/** Undefined when none of the plans has any use for a Security header. */
export function allowancesOf(plans: readonly Plan[]): Allowances | undefined {
  const specs = plans.map(({ security }) => security)
  if (!specs.some(({ binding, supporting }) => binding || supporting.length > 0)) return undefined
  const suites = specs.flatMap(suitesOf)
  const kinds = new Set(specs.flatMap(tokensOf).map(({ kind }) => kind))
  // A key that only has others derived from it may be longer than the cipher's.
  const lengths = [...suites.map(({ cipher }) => cipher.keyBytes), 32]
  return {
    algorithms: new Set(suites.flatMap(algorithmsOf)),
    suites: [...new Set(suites.map(({ name }) => name))],
    keyBytes: [...new Set(lengths)],
    usernames: kinds.has('username'),
    issuedTokens: kinds.has('issued'),
    keyValues: kinds.has('keyValue'),
    encryptBeforeSigning: specs.some(({ binding }) => binding?.encryptBeforeSigning),
    signBeforeEncrypting: specs.some(({ binding }) => binding && !binding.encryptBeforeSigning),
  }
}
