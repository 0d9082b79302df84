// What to try next, and what a saved message cannot show.
import type { Verdict } from '../../audit/index.ts'
import type { Direction } from '../../policies/plan.ts'
import type { RefusalCode } from '../../policies/refusal.ts'
import { conversationOf, issuedTokenOf } from '../../policies/security/spec.ts'
import { listed } from '../../policies/security/wording.ts'
import { readFault } from '../../soap/fault.ts'
import { SOAP_VERSIONS } from '../../soap/version.ts'
import { clark } from '../../xml/index.ts'
import type { Saved } from './capture.ts'
import { isReplyOf, operationOfRequest, type Peek } from './peek.ts'
import type { Rehearsal, Setting } from './rehearsal.ts'

export interface Case extends Setting {
  readonly direction: Direction
  readonly saved: Saved
  readonly seen: Peek
  readonly rehearsal: Rehearsal
  readonly hasRequest: boolean
  readonly hasClientCertificate: boolean
}

/** Why the refusal may be due only to what is not known offline. */
export function doubtAbout(one: Case): string | undefined {
  const { port, direction, saved, hasRequest, hasClientCertificate } = one
  const { refusal, judgements, unreadable } = one.rehearsal
  if (!refusal) return undefined
  const { code, message } = refusal
  const security = judgements[0]?.plan.security
  const noContext =
    code === 'CONTEXT_UNKNOWN' || (code === 'KEY_UNKNOWN' && security && conversationOf(security))
  if (noContext && unreadable) return `The conversation's key is not at hand: ${unreadable}.`
  if (direction === 'request') {
    if (
      code === 'UNKNOWN_OPERATION' &&
      port.coordination &&
      /\/ws(coor|at)\b/.test(one.seen.envelope?.payload?.ns ?? '')
    )
      return "A transaction's own messages go to the port's coordination address, and are not judged offline."
    if (code === 'CERTIFICATE' && !hasClientCertificate && message.startsWith('RequireClientCertificate'))
      return 'The policy wants a TLS client certificate, which no saved message holds. Give it with --client-cert FILE.'
    const bearer =
      security && issuedTokenOf(security)?.formats.includes('jwt') && /message lacks/.test(message)
    return (code === 'HTTP_CREDENTIALS' || bearer) && !saved.http && !saved.headers.authorization
      ? 'The policy takes credentials from HTTP, and the file has no headers. Give --header "Authorization: ...".'
      : undefined
  }
  if (
    port.kind === 'service' &&
    !hasRequest &&
    security?.binding?.kind === 'symmetric' &&
    /_UNKNOWN$/.test(code)
  )
    return "The reply is under its request's key. Give the request with --request FILE."
  if (noContext) return "The conversation's key is no longer in the store."
  if (code === 'KEY_UNKNOWN' && security?.binding?.kind === 'symmetric')
    return 'The reply is under a key that was made for its request, and that only the partner can read from it.'
  if (code === 'KEY_UNKNOWN' && port.kind === 'service')
    return "The reply is encrypted for the caller, whose key is not one of this config's."
  const signatures = judgements[0]?.facts.sent?.signatures ?? []
  if (!/confirms other signatures/.test(message) || signatures.length > 0) return undefined
  return hasRequest
    ? "The reply must confirm the request's signatures, and none can be read from the request."
    : "The reply must confirm the request's signatures. Give the request, as it was sent, with --request FILE."
}

export function notJudged({ port, direction, saved, rehearsal, hasRequest }: Case): string[] {
  const [best] = rehearsal.judgements
  const items = [
    best?.facts.evidence.header &&
      'Whether it is a replay: the gateway accepts a signature or a nonce only once.',
    direction === 'request' &&
      !saved.http &&
      !saved.headers.soapaction &&
      !saved.headers['content-type'] &&
      'The action and charset in its HTTP headers, which the file does not have. Add them with --header.',
    direction === 'reply' &&
      !hasRequest &&
      'Whether it answers the right request. Give that with --request FILE.',
    best?.plan.security.binding?.kind === 'transport' &&
      `The connection: it is taken to be ${port.tls ? 'TLS' : 'plain HTTP'}, as the config says.`,
    (best?.plan.reliability || rehearsal.record.operation?.startsWith('wsrm:')) &&
      (rehearsal.unreadable
        ? `Its place in its sequence: ${rehearsal.unreadable}.`
        : 'The state that its sequence was in when it came.'),
    best?.plan.transaction && 'Whether its coordinator would let the port join the transaction.',
  ]
  return items.filter((item) => typeof item === 'string')
}

const FIXES: Partial<Record<RefusalCode, string>> = {
  ALGORITHM:
    "The sender must use the policy's algorithms. Or set algorithmSuite or signatureAlgorithm on the port.",
  SCHEMA:
    "The policy is met. It is the port's validate setting that holds the message to the WSDL's schemas.",
  SCHEMA_REPLY: "It is the port's validate setting that holds the reply to the WSDL's schemas.",
  FORBIDDEN: "Add the caller to the port's or the operation's allow, or give it one of those roles.",
  CONTEXT_UNKNOWN:
    'The store is read as it is now, so a context that has ended since the message came is not found.',
  SEQUENCE_UNKNOWN:
    'The store is read as it is now, so a sequence that has ended since the message came is not found.',
  VERSION_MISMATCH: `The Envelope's namespace must be, letter for letter, ${SOAP_VERSIONS.map(({ ns, name }) => `${ns} for SOAP ${name}`).join(' or ')}.`,
}

export function hintsFor(one: Case): string[] {
  const { config, port, saved, seen, rehearsal } = one
  const { refusal, record } = rehearsal
  const fault = record.outcome === 'unverified-fault' && seen.envelope && readFault(seen.envelope)
  const meant = config.ports.find(({ path }) => path !== undefined && path === saved.path)
  const hints = [
    ...saved.remarks,
    port.kind === 'service' &&
      saved.path !== undefined &&
      saved.path !== port.path &&
      `It was posted to ${saved.path}${meant ? `, which is port "${meant.name}"` : ''}, and this port is at ${port.path}.`,
    fault &&
      `It is a fault that is not protected as the policy demands, so it is passed on marked as unverified. It says: ${fault.reason}`,
    refusal && (mixUp(one) ?? hintFor(one, refusal.code, refusal.message)),
  ]
  return hints.filter((hint) => typeof hint === 'string')
}

/** What a port in monitor mode does with a message that enforcing refuses. */
export function aboutMonitoring({ port, direction }: Case, verdict: Verdict): string[] {
  // A service port's reply is refused by its caller, whatever the port's mode.
  if (verdict === 'refused' && direction === 'reply' && port.kind === 'service') return []
  return [
    verdict === 'would-refuse'
      ? 'The port is in monitor mode, so it passes this on. With "mode: enforce" it will refuse it.'
      : 'The port is in monitor mode, and refuses this all the same. docs/operating.md lists what it never lets pass.',
  ]
}

/** A reply that was given for a request, or the other way round. */
function mixUp({ port, direction, seen }: Case): string | undefined {
  const { envelope } = seen
  if (!envelope) return undefined
  const isReply = envelope.isFault || port.operations.some((operation) => isReplyOf(operation, envelope))
  if (direction === 'request')
    return isReply ? 'This looks like a reply. To judge it as one, add --reply.' : undefined
  if (isReply || operationOfRequest(port, seen)?.name === undefined) return undefined
  return port.kind === 'client'
    ? "This looks like a request. At a client port, it is the partner's reply that is judged."
    : 'This looks like a request. To judge it as one, leave out --reply.'
}

function hintFor({ port, saved }: Case, code: RefusalCode, reason: string): string | undefined {
  if (code === 'SIGNATURE' && /changed after signing/.test(reason))
    return 'Nothing may change a message once it is signed. If the gateway did not refuse it for this, then it is the saved copy that was changed: logs and editors often reformat XML.'
  if (code === 'CERTIFICATE' && /this port (trusts|has another)|in peer is/.test(reason))
    return `If the signer is who it should be, add its ${port.kind === 'client' ? 'certificate to peer' : 'certificate or its CA to trust'}.`
  if (code === 'KEY_UNKNOWN' && /is encrypted for/.test(reason))
    return "Give the sender this port's certificate. During a rollover, list both keys under key."
  if (code === 'UNKNOWN_OPERATION' && reason.startsWith('no operation')) {
    const taken = port.operations.map(({ name, contract }) =>
      contract?.input.element ? clark(contract.input.element) : (name ?? ''),
    )
    return `This port takes ${listed(taken, ', ', 12)}.`
  }
  if (code === 'HTTP' && saved.headers['content-encoding'] && /is not valid/.test(reason))
    return 'If the capture shows the body unpacked, remove its Content-Encoding header.'
  if (!/^(MALFORMED|BAD_REPLY)$/.test(code)) return FIXES[code]
  const start = saved.body.toString('utf8', 0, 4096).replace(/^\ufeff/, '')
  if (/^\s+<\?xml\s/.test(start)) return 'Nothing may come before the XML declaration, not even a blank line.'
  if (/stops being valid/.test(reason))
    return 'If the file is in another encoding, name it: --header "Content-Type: text/xml; charset=windows-1252".'
  return /^\s*[\w[#"-]/.test(start) && !saved.http && !start.includes('\0')
    ? "The file must hold the XML alone, or HTTP headers and then the XML. Remove a log's own text."
    : undefined
}
