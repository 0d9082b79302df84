// Assertions under which a call is not simply answered, so late.test.js tries them with messages of its own.
import { ANONYMOUS, address } from '../../reliability/wire.js'
import { wsam } from '../policy.js'

/** `good` and `bad` send a call through the rig `destination`. */
export const LATE_VIOLATIONS = {
  RMAssertion: {
    policy:
      '<p:RMAssertion xmlns:p="http://docs.oasis-open.org/ws-rx/wsrmp/200702"><wsp:Policy/></p:RMAssertion>',
    good: async (it) => it.send(await it.create(), 1, { text: 'good' }),
    bad: (it) => it.call(it.plain('bad')),
    unmet: ['RMAssertion'],
    code: 'SEQUENCE_REQUIRED',
    fault: /^WSRMRequired$/,
    reason: /not in a sequence/,
  },
  NonAnonymousResponses: {
    policy: wsam.Addressing(wsam.NonAnonymousResponses()),
    good: (it) =>
      it.call(
        it.plain('good', { operation: 'echo', wsa: { ReplyTo: address(`${it.partner.url}/replies`) } }),
      ),
    bad: (it) => it.call(it.plain('bad', { operation: 'echo', wsa: { ReplyTo: address(ANONYMOUS) } })),
    unmet: ['NonAnonymousResponses'],
    code: 'REPLY_ANONYMOUS',
    fault: /OnlyNonAnonymousAddressSupported$/,
    reason: /replies go to an address/,
  },
}
