// Whom a client port's call is for, and the token that says so.
import { type TokenCourier, TokenRequestor } from '../policies/federation/requestor.ts'
import type { Principal } from '../policies/federation/saml/write.ts'
import { Refusal } from '../policies/refusal.ts'
import type { HeldToken } from '../policies/security/send/keys.ts'
import type { SecuritySpec } from '../policies/security/spec.ts'
import { addressRequest, newMessageId, WSA_2005 } from '../soap/addressing.ts'
import { Envelope } from '../soap/envelope.ts'
import { readFault } from '../soap/fault.ts'
import { headerValue, requestHeaders } from '../soap/http.ts'
import type { SoapVersion } from '../soap/version.ts'
import { Exchange } from './exchange.ts'
import type { HttpRequest } from './http.ts'
import { parseReply } from './http.ts'
import type { Port } from './ports/port.ts'
import type { Pipeline, Runtime } from './runtime.ts'

export class ClientTokens {
  private readonly port: Port
  private readonly runtime: Runtime
  private readonly requestor: TokenRequestor | undefined

  constructor(port: Port, runtime: Runtime) {
    this.port = port
    this.runtime = runtime
    this.requestor = port.token && new TokenRequestor(port.token, port.party, runtime.now)
  }

  /** A port that speaks for users never falls back on speaking for itself. */
  async userOf({ headers }: HttpRequest, now: number): Promise<Principal | undefined> {
    const ports = this.port.token?.usersFrom
    if (!ports) return undefined
    const token = headerValue(headers, 'soapgate-identity')
    if (!token)
      throw new Refusal(
        'USER_UNKNOWN',
        'there is no Soapgate-Identity header; pass on the one that the application was given',
      )
    return this.runtime.identities.verify(token, ports, now)
  }

  tokenFor(
    security: SecuritySpec,
    user: Principal | undefined,
    version: SoapVersion,
  ): Promise<HeldToken | undefined> | undefined {
    const service = this.port.token?.service
    return this.requestor?.tokenFor(
      security,
      user,
      service === undefined ? undefined : this.courier(this.runtime.clientPort(service), version),
    )
  }

  forget(token: HeldToken): void {
    this.requestor?.forget(token)
  }

  /** A request for a token goes through the service's own client port, and is an exchange of that port. */
  private courier(service: Pipeline, version: SoapVersion): TokenCourier {
    const { port } = service
    return {
      audience: port.party.federation.audiences[0] ?? port.target.href,
      ask: async (body, action, read) => {
        const envelope = Envelope.create(port.version ?? version, body)
        addressRequest(envelope, WSA_2005, {
          action,
          messageId: newMessageId(),
          to: port.target.href,
          expectsReply: true,
        })
        const exchange = new Exchange(port, this.runtime, undefined)
        try {
          return await exchange.runOwn(async () => {
            const request = {
              headers: requestHeaders(envelope.version, action),
              body: envelope.toBytes(),
              remote: undefined,
            }
            const answer = await service.handle(request, exchange)
            const reply = answer.body.length > 0 ? parseReply(answer, port.party.limits) : undefined
            const fault = reply && readFault(reply)
            if (fault)
              throw new Refusal(
                'NO_TOKEN',
                `the token service answered with the fault ${fault.subcode?.local ?? fault.code}: ${fault.reason}`,
              )
            return read(reply?.payload)
          })
        } catch (error) {
          if (!(error instanceof Refusal) || /^(STORE|AUDIT)$/.test(error.code)) throw error
          throw new Refusal(
            'NO_TOKEN',
            `${exchange.masking ? 'its answer was refused' : error.message} (port "${port.name}", audit record ${exchange.id})`,
          )
        }
      },
    }
  }
}
