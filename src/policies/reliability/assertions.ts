// wsrmp:RMAssertion, in both versions.
import type { Assertion } from '../algebra/index.ts'
import type { Handler, PlanBuilder, Vocabulary } from '../builder.ts'
import { met, unmet } from '../plan.ts'
import { covers } from '../security/evidence.ts'
import { rmHeaderBlocks } from './headers.ts'
import { RM_2005, RM_VERSIONS, type RmVersion } from './names.ts'

export type Assurance = 'ExactlyOnce' | 'AtLeastOnce' | 'AtMostOnce'

export interface ReliabilitySpec {
  readonly version: RmVersion
  assurance: Assurance
  inOrder: boolean
  /** The source demands that a new sequence be bound to the conversation that it names. */
  namesToken: boolean
  inactivityTimeout: number | undefined
}

const ASSURANCES = {
  ExactlyOnce: 'exactly once',
  AtLeastOnce: 'at least once',
  AtMostOnce: 'at most once',
} as const
/** Of these, only the timeout binds the other side. The rest is each side's own business. */
const TIMINGS = [
  'InactivityTimeout',
  'AcknowledgementInterval',
  'BaseRetransmissionInterval',
  'ExponentialBackoff',
]

const millisecondsOf = (element: Assertion['element'] | undefined) =>
  Number(element?.attr('Milliseconds')) || undefined

const rmAssertion =
  (version: RmVersion): Handler =>
  (assertion, builder) => {
    const { plan } = builder
    if (plan.reliability) builder.obstacle(assertion, 'this is a second RMAssertion', 'attach only one')
    const inactivityTimeout = millisecondsOf(assertion.element.child(version.policyNs, 'InactivityTimeout'))
    // Version 2005/02 cannot state an assurance, so it gets the strongest.
    const spec: ReliabilitySpec = {
      version,
      assurance: 'ExactlyOnce',
      inOrder: version === RM_2005,
      namesToken: false,
      inactivityTimeout,
    }
    plan.reliability = spec
    builder.nested(
      assertion,
      [version.policyNs],
      {
        SequenceSTR: () => Object.assign(spec, { namesToken: true }),
        DeliveryAssurance: (one) => readAssurance(one, spec, builder),
      },
      TIMINGS,
    )
    plan.security.signed.push({
      description: 'the WS-ReliableMessaging headers',
      place: assertion.place,
      select: rmHeaderBlocks,
      implied: true,
    })
    const demand = `WS-ReliableMessaging ${version.name}: ${ASSURANCES[spec.assurance]}${spec.inOrder ? ', in order' : ''}`
    builder.check(assertion, demand, ({ envelope, direction, main }) => {
      const blocks = rmHeaderBlocks(envelope)
      if (direction === 'request' && !blocks.some((one) => one.is(version.ns, 'Sequence'))) {
        return unmet(
          `the message is not in a sequence of WS-ReliableMessaging ${version.name}`,
          'SEQUENCE_REQUIRED',
        )
      }
      const bare = plan.security.binding?.signs[direction] && blocks.find((one) => !covers(main, one))
      return bare ? unmet(`<${bare.name}> is not signed`) : met()
    })
  }

function readAssurance(assertion: Assertion, spec: ReliabilitySpec, builder: PlanBuilder): void {
  const named = Object.keys(ASSURANCES).map((assurance) => [
    assurance,
    () => Object.assign(spec, { assurance }),
  ])
  builder.nested(assertion, [spec.version.policyNs], {
    ...Object.fromEntries(named),
    InOrder: () => Object.assign(spec, { inOrder: true }),
  })
}

/** What .NET puts beside the assertion. */
const beside: Vocabulary = {
  namespaces: ['http://schemas.microsoft.com/ws-rx/wsrmp/200702'],
  handlers: {
    InactivityTimeout: (assertion, builder) => builder.check(assertion, 'an idle sequence may be forgotten'),
    AcknowledgementInterval: (assertion, builder) => builder.check(assertion, 'acknowledgements may wait'),
  },
}

export const RELIABILITY: readonly Vocabulary[] = [
  ...RM_VERSIONS.map((version) => ({
    namespaces: [version.policyNs],
    handlers: { RMAssertion: rmAssertion(version) },
  })),
  beside,
]

export const isRmAssertion = ({ ns, local }: Assertion) =>
  local === 'RMAssertion' && RM_VERSIONS.some(({ policyNs }) => policyNs === ns)
