// The HTTP face of held work: the transaction's header, and the gateway's three calls.
import { type HttpHeaders, headerValue } from '../../soap/http.ts'
import { SoapFault } from './fault.ts'
import type { HeldWork } from './held-work.ts'
import type { Authenticator, Identity } from './identity.ts'
import { type Route, textReply } from './server.ts'
import type { Service } from './service.ts'
import { soapRoute } from './soap-route.ts'

const VOTES = { prepared: 200, empty: 204, no: 409 } as const
const NO_HEADER = 'there is no Soapgate-Transaction header'

type Finisher = Pick<HeldWork<unknown>, 'prepare' | 'commit' | 'rollback'>

export interface TransactionalService extends Service<Identity> {
  readonly held: Finisher
}

/** The transaction of a call that must have one. */
export function transactionOf(http: HttpHeaders): string {
  const id = headerValue(http, 'soapgate-transaction')
  if (!id) throw new SoapFault('Sender', `${NO_HEADER}: this operation works only in a transaction`)
  return id
}

/** The service, and its three calls under `PATH/tx`, which is the port's `transactions`. */
export function transactionalRoutes(
  service: TransactionalService,
  onError: (error: unknown) => void,
): Route[] {
  const { path, authenticate, held } = service
  const finishing = (name: 'commit' | 'rollback') =>
    gatewayCall(`${path}/tx/${name}`, authenticate, (id) => {
      held[name](id)
      return 200
    })
  return [
    soapRoute(service, onError),
    gatewayCall(`${path}/tx/prepare`, authenticate, (id) => VOTES[held.prepare(id)]),
    finishing('commit'),
    finishing('rollback'),
  ]
}

function gatewayCall(
  path: string,
  authenticate: Authenticator<Identity>,
  act: (id: string) => number,
): Route {
  return {
    path,
    async handle({ method, headers }) {
      if (method !== 'POST') return textReply(405, 'Use POST.', { allow: 'POST' })
      try {
        const { kind } = await authenticate(headers)
        if (kind !== 'gateway') return textReply(403, 'only the gateway itself may finish a transaction')
      } catch (error) {
        if (error instanceof SoapFault) return textReply(error.code === 'Sender' ? 403 : 503, error.reason)
        throw error
      }
      const id = headerValue(headers, 'soapgate-transaction')
      return id ? { status: act(id) } : textReply(400, NO_HEADER)
    },
  }
}
