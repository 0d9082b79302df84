// WS-SecurityPolicy 1.1 to 1.3: the assertions that may stand at the top of an alternative.
import type { Vocabulary } from '../../builder.ts'
import { MS_HTTP, SP_NAMESPACES } from '../names.ts'
import { messageBinding, transportBinding } from './bindings.ts'
import { PROTECTION } from './protection.ts'
import { SUPPORTING } from './supporting.ts'
import { basicAuthentication } from './transport.ts'
import { wss } from './wss.ts'

export const SECURITY: readonly Vocabulary[] = [
  {
    namespaces: SP_NAMESPACES,
    handlers: {
      AsymmetricBinding: messageBinding('asymmetric'),
      SymmetricBinding: messageBinding('symmetric'),
      TransportBinding: transportBinding,
      ...SUPPORTING,
      ...PROTECTION,
      Wss10: wss,
      Wss11: wss,
    },
  },
  {
    namespaces: [MS_HTTP],
    handlers: { BasicAuthentication: basicAuthentication },
  },
]
