// The assertion that asks for MTOM, in Microsoft's namespace, which most stacks use, and in the W3C's.
import type { Handler, Vocabulary } from './builder.ts'
import { met } from './plan.ts'

// Plain XML is taken too: it is the same message, and no signature covers the difference.
const optimized: Handler = (assertion, builder) => {
  builder.plan.security.mtom = true
  builder.nested(assertion, [], {})
  builder.check(assertion, 'messages are sent as MTOM, and taken in either form', ({ envelope }) =>
    met({ form: envelope.mtom ? 'MTOM' : 'XML' }),
  )
}

export const MTOM: readonly Vocabulary[] = [
  {
    namespaces: ['http://schemas.xmlsoap.org/ws/2004/09/policy/optimizedmimeserialization'],
    handlers: { OptimizedMimeSerialization: optimized },
  },
  { namespaces: ['http://www.w3.org/2007/08/soap12-mtom-policy'], handlers: { MTOM: optimized } },
]
