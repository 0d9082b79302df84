// sp:Trust10 and sp:Trust13. They ask nothing of an application's messages; the handshake obeys them.
import type { Handler, Vocabulary } from '../builder.ts'
import { granted } from '../security/assertions/tokens.ts'
import { SP_NAMESPACES } from '../security/names.ts'
import { CONVERSATION_13, CONVERSATION_2005, type ConversationVersion } from './names.ts'

const trust =
  (version: ConversationVersion): Handler =>
  (assertion, builder) => {
    const spec = { ns: version.trust, clientEntropy: false, serverEntropy: false }
    builder.plan.security.trust = spec
    builder.nested(assertion, SP_NAMESPACES, {
      MustSupportIssuedTokens: granted,
      RequireAppliesTo: granted,
      RequireClientEntropy: () => Object.assign(spec, { clientEntropy: true }),
      RequireServerEntropy: () => Object.assign(spec, { serverEntropy: true }),
    })
  }

export const TRUST: Vocabulary = {
  namespaces: SP_NAMESPACES,
  handlers: { Trust10: trust(CONVERSATION_2005), Trust13: trust(CONVERSATION_13) },
}
