// Carries the protocol's messages to coordinators and participants, and its three calls to the backend.
import { listAssertions } from '../../policies/judge.ts'
import type { Plan } from '../../policies/plan.ts'
import { Refusal } from '../../policies/refusal.ts'
import { protect, type Sent } from '../../policies/security/send/protect.ts'
import { transactionFault } from '../../policies/transactions/faults.ts'
import {
  type Destination,
  type Outbound,
  readRegistered,
  writeNotice,
  writeRegister,
} from '../../policies/transactions/messages.ts'
import { AT_11, dialectNamed, type Notice } from '../../policies/transactions/names.ts'
import type { EndpointReference } from '../../soap/addressing.ts'
import { readFault } from '../../soap/fault.ts'
import { requestHeaders } from '../../soap/http.ts'
import { SOAP11, SOAP12 } from '../../soap/version.ts'
import type { Background } from '../durable/background.ts'
import { keepEndpoint, restoreEndpoint } from '../durable/kept.ts'
import { Exchange } from '../exchange.ts'
import { Partner } from '../partner.ts'
import type { Coordination } from '../ports/coordination.ts'
import type { Port } from '../ports/port.ts'
import { basicHeader } from '../transport.ts'
import { Upstream, type UpstreamReply } from '../upstream.ts'
import type { Peer } from './ledger.ts'
import { protocolPath } from './references.ts'

/** What each answer of a backend means, for each of its calls. */
const BACKEND_CALLS: Partial<Record<Notice, Readonly<Record<number, Notice>>>> = {
  Prepare: { 200: 'Prepared', 204: 'ReadOnly', 409: 'Aborted' },
  Commit: { 200: 'Committed', 204: 'Committed' },
  Rollback: { 200: 'Aborted', 204: 'Aborted' },
}

const MAX_PEER_LENGTH = 8192

/** It refuses a reference that is too long, since a peer is written again with each change of its transaction. */
export function keepPeer({ dialect, soap, endpoint }: Destination): Peer {
  const peer = { dialect: dialect.name, soap: soap.name, endpoint: keepEndpoint(endpoint) }
  if (JSON.stringify(peer).length <= MAX_PEER_LENGTH) return peer
  throw transactionFault(
    dialect,
    'CannotRegisterParticipant',
    `the reference of ${endpoint.address} is longer than ${MAX_PEER_LENGTH} characters`,
  )
}

export const restorePeer = ({ dialect, soap, endpoint }: Peer): Destination => ({
  dialect: dialectNamed(dialect) ?? AT_11,
  soap: soap === '1.2' ? SOAP12 : SOAP11,
  endpoint: restoreEndpoint(endpoint),
})

export class Messenger {
  /** The port as its protocol endpoint is: under the policy for the protocol's messages. */
  readonly port: Port
  private readonly background: Background
  private readonly coordination: Coordination
  private readonly backend: Upstream | undefined
  /** Only for the checking of replies. */
  private readonly checker: Partner

  constructor(background: Background, coordination: Coordination) {
    const { port, runtime } = background
    const { variants, allowances, backend } = coordination
    this.port = {
      ...port,
      path: protocolPath(port),
      wsdl: undefined,
      allowances,
      incoming: variants.map(({ request }) => request),
    }
    this.background = background
    this.coordination = coordination
    this.backend = backend && new Upstream(port, backend)
    this.checker = new Partner(this.port, runtime)
  }

  async notify(
    to: Destination,
    notice: Notice,
    own: EndpointReference,
    completion: boolean,
    transaction: string,
  ): Promise<void> {
    const exchange = this.exchangeFor(`wsat:${notice}`, transaction)
    await exchange.runOwn(async () => {
      const { answer } = await this.post(to, writeNotice(to, notice, own, completion), exchange)
      if (answer.status >= 300)
        throw new Refusal(
          'BAD_REPLY',
          `${to.endpoint.address} answered HTTP ${answer.status}: ${/<[\w:]*(?:faultstring|Text)[^>]*>([^<]*)/.exec(answer.body.toString('utf8', 0, 20_000))?.[1] ?? ''}`,
        )
      exchange.outcome = 'one-way'
    })
  }

  /** Returns the coordinator's endpoint for the participant `own`. */
  register(to: Destination, own: EndpointReference, transaction: string): Promise<EndpointReference> {
    const exchange = this.exchangeFor('wscoor:Register', transaction)
    const [{ request: plan, replies }] = this.coordination.variants
    return exchange.runOwn(async () => {
      const message = writeRegister(to, own)
      const { answer, sent } = await this.post(to, message, exchange)
      const reply = this.background.callbacks
        .upstreamFor(new URL(to.endpoint.address))
        .envelopeOf(answer, message.envelope)
      const checked =
        reply &&
        (await this.checker.check(
          reply,
          { plan, context: undefined, messageId: message.messageId, plansFor: () => replies },
          sent,
          exchange,
        ))
      const fault = checked && readFault(checked.envelope)
      if (fault && answer.status === 503)
        throw new Refusal('UNREACHABLE', 'the coordinator takes no calls now')
      if (fault)
        throw transactionFault(
          to.dialect,
          'CannotRegisterParticipant',
          `the coordinator refuses the registration with ${fault.subcode?.local ?? fault.code}: ${fault.reason}`,
        )
      exchange.outcome = 'reply'
      return readRegistered(checked?.envelope.payload, to.dialect)
    })
  }

  /** Returns the backend's answer as the notice that a participant would send. */
  askBackend(notice: Notice, transaction: string): Promise<Notice> {
    const { backend, port } = this
    const { runtime } = this.background
    const name = notice.toLowerCase()
    const exchange = this.exchangeFor(`backend:${name}`, transaction)
    return exchange.runOwn(async () => {
      const url = this.coordination.backend
      if (!backend || !url) throw new Refusal('UNREACHABLE', 'the port no longer has "transactions:"')
      const identity = await runtime.identities.issue(
        { identity: { kind: 'gateway', subject: port.name, claims: {} }, roles: [] },
        port.name,
        exchange.now,
      )
      const headers = { 'soapgate-transaction': transaction, 'soapgate-identity': identity }
      const { status } = await exchange.forward(() =>
        backend.post(headers, Buffer.alloc(0), {
          path: `${url.pathname.replace(/\/$/, '')}/${name}${url.search}`,
        }),
      )
      const answer = BACKEND_CALLS[notice]?.[status]
      if (!answer) throw backend.badReply(`${name} with HTTP ${status}`)
      exchange.note('Answer', { notice: answer })
      exchange.outcome = 'reply'
      return answer
    })
  }

  async close(): Promise<void> {
    await Promise.all([this.backend?.close(), this.checker.close()])
  }

  private exchangeFor(operation: string, transaction: string): Exchange {
    const exchange = new Exchange(this.port, this.background.runtime, undefined)
    exchange.operation = operation
    exchange.note('Transaction', { id: transaction }, 'request')
    return exchange
  }

  private async post(
    { endpoint }: Destination,
    { envelope, action }: Outbound,
    exchange: Exchange,
  ): Promise<{ answer: UpstreamReply; sent: Sent }> {
    const { party, tls } = this.port
    const plan: Plan = this.coordination.variants[0].request
    // The receiver's reference parameters say which transaction is meant, so they are signed with the rest.
    const echoes = envelope
      .headers()
      .filter((one) => endpoint.parameters.some(({ ns, local }) => one.is(ns, local)))
    const security = {
      ...plan.security,
      signed: [
        ...plan.security.signed,
        { description: 'the reference', place: this.port.place, select: () => echoes },
      ],
    }
    const sent = protect(envelope, security, {
      party,
      direction: 'request',
      now: exchange.now,
      tls,
      signingKey: party.signingKeys[0],
      recipient: party.peer,
    })
    exchange.policy = this.coordination.policy
    exchange.assertions = listAssertions(plan, 'request', 'applied')
    const headers = {
      ...requestHeaders(envelope.version, action),
      ...(security.basicAuthentication && basicHeader(party)),
    }
    return {
      sent,
      answer: await exchange.forward(() =>
        this.background.callbacks.post(endpoint.address, headers, envelope.toBytes()),
      ),
    }
  }
}
