// The bindings at whose end CXF cannot be. A run must go on failing with `failure`, so that no entry outlives its cause.
import { carriesInitiatorToken } from '../../../src/policies/security/spec.ts'

const NO_ALTERNATIVE = /None of the policy alternatives can be satisfied/
/** A reliable call that the partner refuses is sent again until the port's `timeout`. */
const NO_REPLY = { failure: /no reply came within/, timeout: '300ms' }

export const LIMITS = [
  {
    why: 'CXF does not know the 2005/12 draft of WS-SecurityPolicy',
    applies: ({ texts }) => texts.both.includes('ws-securitypolicy/200512'),
    client: { failure: NO_ALTERNATIVE },
    service: { failure: /MustUnderstand headers/ },
  },
  {
    why: 'CXF does not know `ATAlwaysCapability`',
    applies: ({ texts }) => texts.both.includes('ATAlwaysCapability'),
    client: { failure: NO_ALTERNATIVE },
    service: { failure: /can not be satisfied.*ATAlwaysCapability/s },
  },
  {
    why: "CXF does not know .NET's `InactivityTimeout`",
    applies: ({ texts }) => texts.both.includes('schemas.microsoft.com/ws-rx'),
    client: { failure: NO_ALTERNATIVE },
    service: NO_REPLY,
  },
  {
    why: "CXF leaves a sequence's own messages unsigned where only the operations' messages have `SignedParts`. The gateway refuses that",
    applies: ({ reliability, security }) => reliability && security.binding,
    client: { failure: /Body> is not signed/ },
    service: NO_REPLY,
  },
  {
    why: 'CXF does not sign with the symmetric key of a token that need not endorse. The gateway refuses that',
    applies: ({ security }) =>
      security.supporting.some((one) => one.token.keyType === 'symmetric' && !one.endorsing),
    client: { failure: /not signed with the key of the holder-of-key token/ },
  },
  {
    why: "Under an `InitiatorToken` with a symmetric key, CXF signs with RSA, and its reply lacks the policy's `SignatureConfirmation`",
    applies: ({ security: { binding } }) =>
      binding?.kind === 'asymmetric' && binding.signs.request?.keyType === 'symmetric',
    client: { failure: /does not fit the kind of key/ },
    service: { failure: /the reply has no SignatureConfirmation/ },
  },
  {
    why: "CXF's client names the wrong key where a supporting token carries the `InitiatorToken`",
    applies: ({ security }) => security.supporting.some((one) => carriesInitiatorToken(one, security)),
    client: { failure: /does not fit the kind of key/ },
  },
  {
    why: "CXF's client fails on an `IssuedToken` beside an optional `KeyValueToken`",
    applies: ({ token, texts }) => token && texts.both.includes('KeyValueToken'),
    client: { failure: /SecurityToken was null|Could not find IssuedToken/ },
  },
  {
    why: "The token is a JWT, which neither token service issues, and which CXF's service does not take by default",
    applies: ({ jwt }) => jwt,
    client: { failure: /is not SAML 1.1 or 2.0/ },
    service: { failure: /can not be satisfied.*IssuedToken/s },
  },
  {
    why: 'A CXF service throws a NullPointerException at the handshake of a conversation that demands MTOM',
    applies: ({ bootstrap, texts }) => bootstrap && texts.both.includes('OptimizedMimeSerialization'),
    service: { failure: /"ais" is null/ },
  },
]

export const limitOf = (binding, end) => LIMITS.find((one) => one[end] && one.applies(binding))?.[end]
