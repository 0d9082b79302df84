// The assertions of a conversation. A client port whose handshake fails has no fault of the partner's to pass on.
import { asymmetric, ENCRYPTED, SIGNED, sp, symmetric, TIMESTAMP, X509 } from '../policy.js'
import { REPLY, row } from './row.js'

const BOOTSTRAP = asymmetric(TIMESTAMP) + SIGNED + ENCRYPTED
const token = (more = '', bootstrap = BOOTSTRAP) =>
  sp.SecureConversationToken(more, sp.BootstrapPolicy(bootstrap))
const talking = (it = token()) => symmetric(it, TIMESTAMP) + SIGNED
const trusting = (...entropy) => talking() + sp.Trust13(...entropy)

const FAILED_HANDSHAKE = { handshake: true, fault: 'Receiver' }

const versions = [
  ['SC13SecurityContextToken', 'SC200502SecurityContextToken'],
  ['SC200502SecurityContextToken', 'SC13SecurityContextToken'],
  ['SC10SecurityContextToken', 'SC13SecurityContextToken'],
].map(([local, other]) =>
  row(local, 'for a token of the other version', (it) => talking(token(it)), {
    instead: sp[other](),
    code: 'TOKEN_REQUEST',
    unmet: [],
    reason: /the policy is not for version \S+ of WS-Trust/,
    ...FAILED_HANDSHAKE,
  }),
)

export const CONVERSATION = [
  row('SecureConversationToken', 'under a fresh key, outside any conversation', symmetric, {
    is: token(),
    instead: X509,
    unmet: 'ProtectionToken',
    reason: /uses an encrypted key, which is not the policy's token/,
    fault: 'FailedCheck',
  }),
  row('RequireDerivedKeys', "signed with the context's own key", (it) => talking(token(it)), {
    unmet: 'ProtectionToken',
    reason: /does not use a derived key/,
  }),
  row(
    'BootstrapPolicy',
    'for a token that does not satisfy it',
    (it) => talking(token('', asymmetric(it) + SIGNED + ENCRYPTED)),
    { is: TIMESTAMP, unmet: 'IncludeTimestamp', reason: /has no Timestamp/, ...FAILED_HANDSHAKE },
  ),
  ...versions,
  row('RequireClientEntropy', 'for a token with none', (it) => trusting(it, sp.RequireServerEntropy()), {
    code: 'TOKEN_REQUEST',
    unmet: [],
    reason: /demands client entropy/,
    ...FAILED_HANDSHAKE,
  }),
  row(
    'RequireServerEntropy',
    'that issues a token with none',
    (it) => trusting(it, sp.RequireClientEntropy()),
    { code: 'HANDSHAKE_FAILED', unmet: [], reason: /demands server entropy/, ...FAILED_HANDSHAKE, ...REPLY },
  ),
].flat()
