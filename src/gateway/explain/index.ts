// Judges a saved message offline, and says why.
import type { Verdict } from '../../audit/index.ts'
import type { Certificate } from '../../pki/index.ts'
import type { Direction } from '../../policies/plan.ts'
import { isoTime } from '../../policies/security/syntax.ts'
import { Stale } from '../../policies/security/tokens/timestamp.ts'
import { readFault } from '../../soap/fault.ts'
import { UNBOUNDED } from '../../soap/package.ts'
import { SourceError } from '../../xml/index.ts'
import type { Config } from '../config/load.ts'
import { reasonOf } from '../exchange.ts'
import { type HttpReply, parseReply } from '../http.ts'
import type { Port } from '../ports/port.ts'
import { compileSchemas } from '../ports/validation.ts'
import { aboutMonitoring, doubtAbout, hintsFor, notJudged } from './advice.ts'
import { type Alternative, alternativesOf } from './assertions.ts'
import { readSaved, type Saved } from './capture.ts'
import type { MismatchedPart } from './mismatches.ts'
import { peek } from './peek.ts'
import { type Rehearsal, rehearseRequest, type Setting } from './rehearsal.ts'
import { rehearseReply } from './reply.ts'

export interface ExplainOptions {
  /** The clock, in epoch milliseconds. */
  readonly at?: number | undefined
  /** At a service port, the message is one of its replies. */
  readonly reply?: boolean | undefined
  /** For a reply: the saved request, and the operation's name. */
  readonly request?: Buffer | undefined
  readonly operation?: string | undefined
  /** HTTP headers by their names in lower case. They replace the saved ones. */
  readonly headers?: Readonly<Record<string, string>> | undefined
  readonly clientCertificates?: readonly Certificate[] | undefined
}

export interface Explanation {
  readonly verdict: Verdict
  /** Set where the refusal may be due only to something that is not known offline. */
  readonly doubt: string | null
  readonly port: string
  readonly message: Direction
  readonly at: string
  readonly operation: string | null
  readonly subject: string | null
  /** These two are as the audit record has them. */
  readonly code: string | null
  readonly reason: string | null
  /** All that the caller is told, less the audit id. */
  readonly fault: { readonly code: string; readonly reason: string } | null
  readonly alternatives: readonly Alternative[]
  readonly mismatches: readonly MismatchedPart[]
  readonly hints: readonly string[]
  readonly notJudged: readonly string[]
  /** For a message that is refused for its date: how it fares at the time when it was made. */
  readonly atItsOwnTime?: Explanation
}

interface Input extends ExplainOptions {
  readonly direction: Direction
  readonly saved: Saved
  readonly savedRequest: Saved | undefined
}

export async function explain(
  config: Config,
  portName: string,
  file: Buffer,
  options: ExplainOptions = {},
): Promise<Explanation> {
  const port = portNamed(config, portName)
  await compileSchemas([port])
  const input = inputOf(port, file, options)
  const setting = { config, port, at: options.at ?? Date.now() }
  const { explanation, refusal } = await judgeAt(setting, input)
  if (!(refusal instanceof Stale)) return explanation
  const then = await judgeAt({ ...setting, at: refusal.created }, input)
  return then.refusal instanceof Stale ? explanation : { ...explanation, atItsOwnTime: then.explanation }
}

function portNamed(config: Config, name: string): Port {
  const ports = config.ports.filter(({ kind }) => kind !== 'web')
  const port = ports.find((one) => one.name === name)
  if (port) return port
  const isWeb = config.ports.some((one) => one.name === name)
  throw new SourceError(
    config,
    isWeb ? `port "${name}" serves browsers, and takes no SOAP` : `there is no port "${name}"`,
    `use one of: ${ports.map((one) => one.name).join(', ')}`,
  )
}

function inputOf(port: Port, file: Buffer, options: ExplainOptions): Input {
  const all = readSaved(file)
  const [first] = all
  const isReply =
    port.kind === 'client' ||
    options.reply ||
    options.request ||
    options.operation ||
    first.direction === 'reply'
  const saved = (isReply && all.find(({ direction }) => direction === 'reply')) || first
  return {
    ...options,
    direction: isReply ? 'reply' : 'request',
    saved: { ...saved, headers: { ...saved.headers, ...options.headers } },
    savedRequest: options.request ? readSaved(options.request)[0] : saved === first ? undefined : first,
  }
}

async function judgeAt(given: Setting, input: Input) {
  const { direction, saved, savedRequest, operation, clientCertificates } = input
  const run = (setting: Setting) =>
    direction === 'reply'
      ? rehearseReply(setting, saved, savedRequest, operation)
      : rehearseRequest(setting, saved, clientCertificates)
  const setting: Setting = { ...given, port: { ...given.port, mode: 'enforce' } }
  const { port, at } = setting
  // The detail comes from enforcing, which stops at the cause. The verdict is that of the port's own mode.
  const rehearsal = apartFromItsSequence(await run(setting))
  const monitored = rehearsal.refusal && given.port.mode === 'monitor'
  const live = monitored ? apartFromItsSequence(await run(given)) : rehearsal
  const { record, refusal, wouldRefuse, answer } = live
  const verdict = refusal ? 'refused' : wouldRefuse ? 'would-refuse' : 'accepted'
  const seen = peek(saved, port)
  const whole = {
    ...setting,
    direction,
    saved,
    seen,
    rehearsal,
    hasRequest: savedRequest !== undefined,
    hasClientCertificate: clientCertificates !== undefined,
  }
  const doubt = doubtAbout(whole) ?? null
  const fault = refusal && !doubt && direction === 'request' && faultIn(answer, port)
  const explanation: Explanation = {
    verdict,
    doubt,
    port: port.name,
    message: direction,
    at: isoTime(at),
    operation: record.operation,
    subject: record.subject,
    code: (refusal ?? wouldRefuse)?.code ?? null,
    reason: reasonOf(wouldRefuse, refusal),
    fault: fault || null,
    alternatives: alternativesOf(port, direction, rehearsal, seen),
    mismatches: rehearsal.mismatches,
    hints: doubt
      ? saved.remarks
      : [...hintsFor(whole), ...(monitored ? aboutMonitoring(whole, verdict) : [])],
    notJudged: notJudged(whole),
  }
  return { explanation, refusal: rehearsal.refusal }
}

/**
 * A sequence is looked up only after all else has passed. It is no refusal if it cannot be read, or if its offer is
 * in use, which this very message will have brought about.
 */
function apartFromItsSequence(rehearsal: Rehearsal): Rehearsal {
  const { refusal, unreadable } = rehearsal
  const unknown = refusal?.code === 'SEQUENCE_UNKNOWN' && unreadable
  const repeated = refusal?.code === 'SEQUENCE_REFUSED' && refusal.message.endsWith('is already in use')
  return unknown || repeated ? { ...rehearsal, refusal: undefined } : rehearsal
}

/** Undefined for a fault that is encrypted. */
function faultIn(answer: HttpReply, { party }: Port): Explanation['fault'] | undefined {
  const fault = readFault(parseReply(answer, { ...party.limits, ...UNBOUNDED }))
  return (
    fault && {
      code: fault.subcode?.local ?? fault.code,
      reason: fault.reason.replace(/ \(audit id .*\)$/, ''),
    }
  )
}
