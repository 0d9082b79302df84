// The token service, in the place of a backend. Its port has checked the caller as for any other service.
import type { Authority } from '../policies/federation/authority.ts'
import { issue, validate } from '../policies/federation/token-service.ts'
import { badRequest } from '../policies/federation/trust-requests.ts'
import { Refusal } from '../policies/refusal.ts'
import { selectAll } from '../policies/security/spec.ts'
import { optionalChild } from '../policies/security/syntax.ts'
import { Envelope } from '../soap/envelope.ts'
import type { Element } from '../xml/index.ts'
import type { Backend, Delivery } from './backend.ts'
import type { Exchange } from './exchange.ts'

export class TokenBackend implements Backend {
  private readonly authority: Authority

  constructor(authority: Authority) {
    this.authority = authority
  }

  async call({ envelope, route, caller, admission }: Delivery, exchange: Exchange): Promise<Envelope> {
    const request = envelope.payload as Element
    if (!admission) throw new Refusal('REPLY_ADDRESS', 'a token service answers only on the connection')
    const { facts, plans } = admission
    const step = route.name.replace(/\d+$/, '')
    const asked = optionalChild(request, request.ns, 'RequestType')?.token()
    if (asked !== `${request.ns}/${step}`)
      throw badRequest(
        request.ns,
        `the RequestType "${asked ?? ''}" is not ${step}, as the action says, and only Issue and Validate are offered`,
      )
    if (!caller)
      throw new Refusal(
        'FORBIDDEN',
        "the port's policy did not prove who the caller is, and tokens are only for those who have",
      )
    const confidential =
      facts.transport.tls ||
      plans.every(({ security }) => selectAll(security.encrypted, envelope).includes(envelope.body))
    const petition = { request, caller, facts, confidential }
    if (step === 'Validate') {
      const { body, problem } = await validate(this.authority, petition)
      exchange.note('Status', { valid: !problem, ...(problem && { problem }) })
      return Envelope.create(envelope.version, body)
    }
    const { body, principal, id, audience } = await issue(this.authority, petition)
    exchange.note('IssuedToken', { id, audience, subject: principal.identity.subject })
    return Envelope.create(envelope.version, body)
  }

  async close(): Promise<void> {}
}
