// Rehearses a reply. What a live port remembers of its request must here come from a file, or from the store.
import { TrustStore } from '../../pki/index.ts'
import { plansOfReplies } from '../../policies/effective.ts'
import type { Plan } from '../../policies/plan.ts'
import { Refusal } from '../../policies/refusal.ts'
import { rmVersionOf } from '../../policies/reliability/names.ts'
import { allowancesOf } from '../../policies/security/allowances.ts'
import type { SecurityContext } from '../../policies/security/evidence.ts'
import { DS, WSSE } from '../../policies/security/names.ts'
import type { Sent } from '../../policies/security/send/protect.ts'
import { listed } from '../../policies/security/wording.ts'
import { isElsewhere } from '../../soap/addressing.ts'
import { Envelope } from '../../soap/envelope.ts'
import { SOAP11 } from '../../soap/version.ts'
import type { Store } from '../../store/index.ts'
import { clark, SourceError, toXml } from '../../xml/index.ts'
import { Partner } from '../partner.ts'
import type { Operation, Port } from '../ports/port.ts'
import { replyMessageOf } from '../ports/routing.ts'
import { invalidity } from '../ports/validation.ts'
import { controlPlansFor } from '../reliable/transmission.ts'
import { Upstream } from '../upstream.ts'
import type { Saved } from './capture.ts'
import { isReplyOf, operationOfReply, operationOfRequest, type Peek, peek } from './peek.ts'
import { type Rehearsal, rehearse, rehearseRequest, type Setting } from './rehearsal.ts'

export async function rehearseReply(
  setting: Setting,
  saved: Saved,
  request: Saved | undefined,
  operationName: string | undefined,
): Promise<Rehearsal> {
  const { port: real } = setting
  const seen = peek(saved, real)
  const asked = request && peek(request, real)
  const admitted =
    request && real.kind === 'service' ? await rehearseRequest(setting, request, undefined) : undefined
  const protocol = protocolPlans(real, seen, asked)
  const known =
    named(setting, operationName) ??
    real.operations.find(({ name }) => name && name === admitted?.record.operation) ??
    (asked && operationOfRequest(real, asked)) ??
    operationOfReply(real, seen)
  const operation = known ?? anyOperation(setting, !protocol && seen.envelope !== undefined)
  const { variants } = operation.policy
  const chosen = variants.find(({ request }) => request === admitted?.judgements[0]?.plan)
  const route = { operation, name: operation.name ?? '', action: '' }
  const plansFor = (reply: Envelope) =>
    protocol ??
    (chosen ? [chosen] : real.kind === 'client' ? [variants[0]] : variants).flatMap(
      (variant) => replyMessageOf(route, variant, reply, undefined).plans,
    )

  const port = real.kind === 'client' ? real : asItsCaller(setting)
  return rehearse({ ...setting, port }, async (port, runtime, exchange) => {
    const partner = new Partner(port, runtime)
    const upstream = new Upstream(port)
    try {
      exchange.operation = protocol ? null : (known?.name ?? null)
      exchange.outcome = 'error'
      const { status = 200, headers, body } = saved
      if (body.length > port.party.limits.bytes)
        throw upstream.badReply(`with more than the limit of ${port.party.limits.bytes} bytes`)
      const version = (asked?.envelope ?? seen.envelope)?.version ?? SOAP11
      exchange.version = version
      const envelope = upstream.envelopeOf({ status, headers, body }, Envelope.create(version))
      const contract = protocol ? undefined : known?.contract
      if (!envelope && contract?.output)
        throw upstream.badReply(`with nothing, and ${contract.name} has a reply`)
      // An empty file is more likely a capture that failed than the answer to a one-way call.
      if (!envelope && !saved.http && !known?.oneWay) throw new Refusal('MALFORMED', 'the message is empty')
      if (!envelope) return
      const sent = admitted ? sentIn(admitted) : await sentBy(port, runtime.store, envelope, asked?.envelope)
      const context = sent.shared?.kind === 'context' ? sent.shared.context : undefined
      const plan = (chosen ?? variants[0]).request
      const monitored =
        real.kind === 'client' &&
        real.mode === 'monitor' &&
        !protocol &&
        !plan.reliability &&
        !isLate(real, asked)
      const call = { plan, context, messageId: asked?.addressing?.messageId, plansFor, monitored }
      const { verified } = await partner.check(envelope, call, sent, exchange)
      exchange.outcome = envelope.isFault ? (verified ? 'fault' : 'unverified-fault') : 'reply'
      if (protocol) return
      // Now that it is decrypted, its Body may show its operation.
      const own = known ?? real.operations.find((one) => isReplyOf(one, envelope))
      exchange.operation = own?.name ?? null
      if (own?.oneWay && !envelope.isFault) return
      const wrong = wrongPayload(own ? [own] : real.operations.filter(({ oneWay }) => !oneWay), envelope)
      if (wrong) throw upstream.badReply(wrong)
      // Any operation serves for a fault, whose detail is checked by its own element.
      exchange.refuseOrNote(invalidity(real, envelope.isFault ? (own ?? operation) : own, envelope, 'reply'))
    } finally {
      await Promise.all([partner.close(), upstream.close()])
    }
  })
}

/** Whether the request asked for its reply on another connection, for a callback. */
function isLate({ callbacks }: Port, request: Peek | undefined): boolean {
  const addressing = request?.addressing
  return callbacks.length > 0 && !!addressing?.replyTo && isElsewhere(addressing.replyTo, addressing.version)
}

/** Why the reply is that of none of these operations, where the WSDL states the reply of each. */
function wrongPayload(operations: readonly Operation[], reply: Envelope): string | undefined {
  if (reply.isFault || operations.length === 0) return undefined
  // With no request, an empty Body may be a bare acknowledgement.
  if (!reply.payload && operations.length > 1) return undefined
  const wanted: string[] = []
  for (const operation of operations) {
    const { contract } = operation
    if (!contract?.output?.element || isReplyOf(operation, reply)) return undefined
    wanted.push(`the reply of ${contract.name} is ${clark(contract.output.element)}`)
  }
  return `with <${reply.payload?.name ?? 'nothing'}>, and ${listed(wanted, ', ', 4)}`
}

function named({ config, port }: Setting, name: string | undefined): Operation | undefined {
  if (name === undefined) return undefined
  const found = port.operations.find((one) => (one.name ?? name) === name)
  if (found) return found
  throw new SourceError(
    config,
    `port "${port.name}" has no operation "${name}"`,
    `use one of: ${namesOf(port)}`,
  )
}

/** Which operation it is matters only where their policies differ. */
function anyOperation({ config, port }: Setting, matters: boolean): Operation {
  const [first, ...others] = port.operations as [Operation, ...Operation[]]
  if (!matters || others.every(({ policy }) => policy.hash === first.policy.hash)) return first
  throw new SourceError(
    config,
    `the reply does not show its operation, and those of port "${port.name}" have different policies`,
    `give --request FILE, or --operation with one of: ${namesOf(port)}`,
  )
}

const namesOf = ({ operations }: Port) => operations.map(({ name }) => name).join(', ')

/** The plans for the answer to a handshake, or to one of a sequence's own messages. */
function protocolPlans(port: Port, seen: Peek, asked: Peek | undefined): readonly Plan[] | undefined {
  const actions = [...seen.actions, ...(asked?.actions ?? [])]
  const terms = [...port.conversations.values()]
  const step = actions.find((action) => /\/RSTR?\/SCT(\/|$)/.test(action))
  if (step && terms.length > 0) {
    const cancellations = step.endsWith('/Cancel') ? terms.flatMap((one) => one.cancellations) : []
    return [...cancellations, ...terms.map(({ spec }) => spec.bootstrap)]
  }
  const control = actions.some((action) => rmVersionOf(action.replace(/\/\w+$/, '')))
  const plans = [...port.controlPlans.keys()].flatMap((plan) => controlPlansFor(port, plan))
  return control && plans.length > 0 ? plans : undefined
}

/** A service port as the other end sees it: it trusts that port's keys, and decrypts with any key of the config. */
function asItsCaller({ config, port }: Setting): Port {
  const incoming = [
    ...port.operations.flatMap(({ policy }) => policy.variants.flatMap(plansOfReplies)),
    ...[...port.conversations.values()].map(({ spec }) => spec.bootstrap),
  ]
  const party = {
    ...port.party,
    trust: new TrustStore(port.party.signingKeys.map(({ certificate }) => certificate)),
    decryptionKeys: config.ports.flatMap((one) => (one.kind === 'client' ? one.party.decryptionKeys : [])),
  }
  return { ...port, kind: 'client', party, incoming, allowances: allowancesOf(incoming) }
}

function sentIn({ judgements: [best] }: Rehearsal): Sent {
  const token = best?.facts.main?.key.token
  return {
    signatures: best?.facts.evidence.signatures.map(({ value }) => value) ?? [],
    shared: token?.kind === 'x509' || token?.kind === 'keyValue' ? undefined : token,
  }
}

async function sentBy(
  port: Port,
  store: Store,
  reply: Envelope,
  request: Envelope | undefined,
): Promise<Sent> {
  const signatures = (request?.header?.children(WSSE, 'Security') ?? [])
    .flatMap((header) => header.children(DS, 'Signature'))
    .map((signature) => Buffer.from(signature.child(DS, 'SignatureValue')?.text() ?? '', 'base64'))
  if (port.conversations.size === 0) return { signatures, shared: undefined }
  const headers = [reply.header, request?.header].map((one) => (one ? toXml(one) : '')).join()
  const context = (await store.list('client-context', { prefix: `${port.name}/` }))
    .map(({ value }): SecurityContext => {
      const stored = JSON.parse(value.toString())
      return { ...stored, secret: Buffer.from(stored.secret, 'base64') }
    })
    .find(({ identifier, tokenId }) => headers.includes(identifier) || headers.includes(`#${tokenId}"`))
  return {
    signatures,
    shared: context && { kind: 'context', element: undefined, secret: context.secret, context },
  }
}
