// wsat:ATAssertion.
import type { Handler, Vocabulary } from '../builder.ts'
import { met, unmet } from '../plan.ts'
import { covers } from '../security/evidence.ts'
import { contextHeaders } from './context.ts'
import { AT_11, AT_2004, type Dialect } from './names.ts'

const atAssertion =
  (dialect: Dialect): Handler =>
  (assertion, builder) => {
    const { plan } = builder
    builder.nested(assertion, [], {})
    plan.transaction = { dialect, place: assertion.place }
    plan.security.signed.push({
      description: 'the CoordinationContext',
      place: assertion.place,
      select: contextHeaders,
      implied: true,
    })
    builder.check(
      assertion,
      'the request is part of an atomic transaction',
      ({ envelope, main }) => {
        const [header] = contextHeaders(envelope)
        if (!header) return unmet('the message has no CoordinationContext', 'TRANSACTION_INVALID')
        return plan.security.binding?.signs.request && !covers(main, header)
          ? unmet(`<${header.name}> is not signed`)
          : met()
      },
      'request',
    )
  }

export const TRANSACTIONS: readonly Vocabulary[] = [
  { namespaces: [AT_11.at], handlers: { ATAssertion: atAssertion(AT_11) } },
  {
    namespaces: [AT_2004.at],
    handlers: {
      ATAssertion: atAssertion(AT_2004),
      ATAlwaysCapability: (assertion, builder) =>
        builder.check(assertion, 'the service makes a transaction of its own for a request with none'),
    },
  },
]
