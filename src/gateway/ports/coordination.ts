// Compiles a port's `transactions`, `transaction` and `coordination`.
import { EMPTY_POLICY, merge } from '../../policies/algebra/index.ts'
import { type EffectiveOptions, effectivePolicy, type Variant } from '../../policies/effective.ts'
import type { Obstacle, Plan } from '../../policies/plan.ts'
import { allowancesOf } from '../../policies/security/allowances.ts'
import type { Allowances } from '../../policies/security/receive/options.ts'
import { conversationOf, issuedTokenOf } from '../../policies/security/spec.ts'
import { type Dialect, dialectNamed } from '../../policies/transactions/names.ts'
import type { Surroundings } from '../config/load.ts'
import { type Means, unmetNeeds } from './needs.ts'
import type { Operation } from './port.ts'

export interface Coordination {
  /** The backend's URL for prepare, commit and rollback. */
  readonly backend: URL | undefined
  /** For the protocol's own messages. The first is the one that is sent. */
  readonly variants: readonly [Variant, ...Variant[]]
  readonly policy: string
  readonly allowances: Allowances | undefined
  readonly timeout: number
  readonly retryAfter: number
  readonly activation: boolean
  readonly maxTransactions: number
}

export const contextDialectOf = ({ settings }: Means): Dialect | undefined =>
  dialectNamed(settings.all.coordination?.version)

/** Undefined for a port that has no part in transactions, or only passes them on. */
export function coordinationOf(
  means: Means,
  { library }: Surroundings,
  operations: readonly Operation[],
  options: EffectiveOptions,
): Coordination | undefined {
  const { settings, kind } = means
  const { own, all } = settings
  const begins = operations.some((one) => one.beginsTransaction)
  const joins = operations.some(({ policy }) => policy.variants.some(({ request }) => request.transaction))
  if (kind !== 'service' || own.tokenService) {
    if (begins || own.transactions)
      throw settings.error(
        [begins ? 'transaction' : 'transactions'],
        'only a port with a SOAP backend has transactions',
        'remove this',
      )
    return undefined
  }
  const {
    policies = [],
    timeout = 30_000,
    retryAfter = 1000,
    activation = false,
    maxTransactions = 10_000,
  } = all.coordination ?? {}
  if (!begins && !joins && !activation) {
    if (own.transactions)
      throw settings.error(
        ['transactions'],
        'no call of it is ever in a transaction',
        'attach ATMandatory, or set "transaction: begin"',
      )
    return undefined
  }
  if (joins && !own.transactions)
    throw settings.error(
      [],
      'it takes part in transactions, and its backend cannot be asked to prepare',
      'add "transactions:" with the URL for that',
    )
  if ((joins || activation) && !all.callbacks?.length)
    throw settings.error(
      [],
      'it may call no coordinator or participant',
      'add "callbacks:" with their addresses',
    )

  const place = settings.placeOf('coordination', 'policies')
  const unsuitable = ({ security, reliability, transaction }: Plan): Obstacle[] =>
    conversationOf(security) || issuedTokenOf(security) || reliability || transaction
      ? [
          {
            name: 'port',
            place,
            problem: `port "${settings.name}": the protocol's messages can have no conversation, issued token, sequence or context`,
            fix: 'use a policy such as DSig',
          },
        ]
      : []
  const merged = merge(...policies.map((entry) => library.load(entry, place)))
  const { variants, hash } = effectivePolicy(
    merged,
    { operation: EMPTY_POLICY, input: EMPTY_POLICY, output: EMPTY_POLICY, faults: new Map() },
    {
      ...options,
      place,
      // The port both sends and receives these.
      obstaclesOf: (plan, direction) => [
        ...unsuitable(plan),
        ...options.obstaclesOf(plan, direction),
        ...unmetNeeds(plan, direction, { ...means, kind: 'client' }),
      ],
    },
  )
  const allowances = allowancesOf(variants.flatMap(({ request, replies }) => [request, ...replies]))
  return {
    backend: own.transactions,
    variants,
    policy: hash,
    allowances,
    timeout,
    retryAfter,
    activation,
    maxTransactions,
  }
}
