// One call through a port, from its arrival to its audit record.

import { randomInt, randomUUID } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import type { Logger } from 'pino'
import {
  type AssertionResult,
  AuditError,
  type AuditLog,
  type Evidence,
  type ExchangeRecord,
} from '../audit/index.ts'
import { boundRecord } from '../audit/record.ts'
import type { Direction } from '../policies/plan.ts'
import { asRefusal, entryOf, Refusal } from '../policies/refusal.ts'
import type { Addressing } from '../soap/addressing.ts'
import type { Envelope } from '../soap/envelope.ts'
import { SOAP11, type SoapVersion } from '../soap/version.ts'
import { StoreError } from '../store/index.ts'
import type { GatewayEvents } from './events.ts'
import { faultReply } from './fault.ts'
import type { HttpReply } from './http.ts'
import type { Claim } from './load.ts'
import type { Port } from './ports/port.ts'
import type { WebReply } from './web/messages.ts'

/** Masked refusals leave at a multiple of this, which is well above the work that a message of its size takes. */
const maskingStep = (bytes: number) => 100 + bytes / 5000

/** What can go wrong after forwarding that is no judgement on a partner's reply. */
const MISHAPS = new Set(['UNREACHABLE', 'TIMEOUT', 'BAD_REPLY', 'AUDIT', 'DEAD_LETTER'])

const LARGE_BYTES = 128 * 1024

const rounded = (ms: number) => Math.round(ms * 100) / 100

export const reasonOf = (wouldRefuse: Refusal | undefined, refusal: Refusal | undefined) =>
  [wouldRefuse?.message, refusal?.message].filter(Boolean).join('; and then ') || null

export interface Recorder {
  readonly audit: AuditLog
  readonly logger: Logger
  readonly events: GatewayEvents
  now(): number
}

export class Exchange {
  readonly id = randomUUID()
  readonly port: Port
  readonly now: number
  readonly remote: string | null
  /** Its part of the gateway's load, which its reply adds to. */
  claim: Claim | undefined
  version: SoapVersion = SOAP11
  /** The request's addressing, to which a fault relates. */
  addressing: Addressing | undefined
  operation: string | null = null
  subject: string | null = null
  policy: string | null = null
  trace: string | undefined
  assertions: readonly AssertionResult[] = []
  outcome: ExchangeRecord['outcome'] = 'not-forwarded'
  /** The size of the message that is being checked. */
  bytes = 0
  /**
   * Set from the first use of a key on a message's ciphertext until the message is known to satisfy its
   * policy. Any refusal in between may depend on the plaintext, so all of them look alike.
   */
  masking = false
  /** In monitor mode: why the message would have been refused. */
  wouldRefuse: Refusal | undefined
  /** Protects a fault of the gateway's own, once the caller has been accepted. */
  protectFault: ((fault: Envelope) => void) | undefined
  /** Lets a page of the sign-in itself stand for a refusal. */
  answerWith: ((refusal: Refusal) => WebReply | undefined) | undefined
  private readonly notes: AssertionResult[] = []
  private readonly recorder: Recorder
  private readonly started = performance.now()
  private checkingSince = this.started
  private stageSince = this.started
  private upstreamMs: number | undefined

  constructor(port: Port, recorder: Recorder, remote: string | undefined, claim?: Claim) {
    this.claim = claim
    this.port = port
    this.recorder = recorder
    this.now = recorder.now()
    this.remote = remote ?? null
  }

  /** Runs the call, and records it before its reply can leave. This never throws. */
  run(work: () => Promise<HttpReply>): Promise<HttpReply> {
    return this.runAs(work, (refusal, masked) => this.fault(refusal, masked))
  }

  /** The same, with `refuse` to write the answer to a refusal. */
  async runAs<R extends WebReply>(
    work: () => Promise<R>,
    refuse: (refusal: Refusal, masked: boolean) => R,
  ): Promise<R> {
    let reply: R
    let refusal: Refusal | undefined
    try {
      reply = await work()
    } catch (error) {
      refusal = this.refusalOf(error)
      reply = refuse(refusal, this.isMasked(refusal))
    }
    const masked = refusal !== undefined && this.isMasked(refusal)
    // A refusal stands. An answer may not leave unrecorded, and the record that waits must say that it did not.
    if (!this.tryToRecord(reply.status, refusal) && !refusal) {
      refusal = new Refusal('AUDIT', 'the answer was withheld, because the audit log could not be written')
      if (!Buffer.isBuffer(reply.body)) reply.body.on('error', () => {}).destroy()
      reply = refuse(refusal, false)
      this.tryToRecord(reply.status, refusal)
    }
    if (masked) await this.waitOutMask()
    // Callers that were shed together should not come back together.
    if (refusal && reply.status === 503) reply.headers['retry-after'] = String(randomInt(1, 4))
    reply.headers['soapgate-audit-id'] = this.id
    return reply
  }

  /** Runs a call that the gateway makes for itself, and records it. A refusal is thrown. */
  async runOwn<T>(work: () => Promise<T>): Promise<T> {
    let result: T
    try {
      result = await work()
    } catch (error) {
      const refusal = this.refusalOf(error)
      this.record(null, refusal)
      throw refusal
    }
    this.record(null, undefined)
    return result
  }

  /** Records that a stored message has been given up. The dead letter is there even if this fails. */
  recordDeath(reason: string): void {
    this.outcome = 'error'
    this.tryToRecord(null, new Refusal('DEAD_LETTER', reason))
  }

  /** Throws the refusal, if there is one. In monitor mode it only goes into the record. */
  refuseOrNote(refusal: Refusal | undefined): void {
    if (refusal && this.port.mode === 'enforce') throw refusal
    this.wouldRefuse ??= refusal
  }

  /** Adds to the record something that was done or found, and is no assertion of the policy. */
  note(
    name: string,
    evidence: Evidence,
    message: Direction = 'reply',
    result: 'applied' | 'met' = message === 'reply' ? 'applied' : 'met',
  ): void {
    this.notes.push({ name, message, result, evidence })
  }

  /** Notes in the log that the call is about to have an effect. If that fails, it must not have one. */
  begin(): void {
    const { id, port, operation, subject, policy, remote } = this
    const time = new Date(this.now).toISOString()
    if (this.outcome === 'not-forwarded') {
      this.recorder.audit.begin({
        time,
        id,
        port: port.name,
        kind: port.kind,
        operation,
        subject,
        policy,
        remote,
        verdict: this.wouldRefuse && 'would-refuse',
      })
    }
    this.outcome = 'error'
  }

  async forward<T>(call: () => Promise<T>): Promise<T> {
    this.begin()
    const from = performance.now()
    try {
      return await call()
    } finally {
      this.checkingSince = performance.now()
      this.stageSince = this.checkingSince
      this.upstreamMs = (this.upstreamMs ?? 0) + this.checkingSince - from
    }
  }

  /**
   * Ends a stage. A large call then gives way to small ones, for as long as the stage took at most. That is not for
   * use while `masking`, where the pause would magnify what the plaintext does to the time.
   */
  async endStage(): Promise<void> {
    if (!this.claim?.isLarge) return
    await this.claim.giveWay(performance.now() - this.stageSince)
    this.stageSince = performance.now()
  }

  private isMasked({ code }: Refusal): boolean {
    return this.masking || entryOf(code).masked === true
  }

  private fault(refusal: Refusal, masked: boolean): HttpReply {
    try {
      return faultReply(this, refusal, masked)
    } catch (error) {
      this.refusalOf(error)
      this.protectFault = undefined
      return faultReply(this, refusal, masked)
    }
  }

  private async waitOutMask(): Promise<void> {
    const step = maskingStep(this.bytes)
    await sleep(step - ((performance.now() - this.checkingSince) % step))
  }

  private refusalOf(error: unknown): Refusal {
    const refusal = asRefusal(error)
    if (refusal) return refusal
    const code = error instanceof StoreError ? 'STORE' : error instanceof AuditError ? 'AUDIT' : 'INTERNAL'
    this.recorder.logger.error({ err: error, id: this.id, port: this.port.name }, `a call failed: ${code}`)
    return new Refusal(code, error instanceof Error ? error.message : String(error))
  }

  private tryToRecord(status: number | null, refusal: Refusal | undefined): boolean {
    try {
      this.record(status, refusal)
      return true
    } catch (error) {
      this.refusalOf(error)
      return false
    }
  }

  private record(status: number | null, refusal: Refusal | undefined): void {
    const { port, upstreamMs, wouldRefuse } = this
    const total = rounded(performance.now() - this.started)
    const forwarded = this.outcome !== 'not-forwarded'
    // The verdict is about policy. A failure after the request was let through does not change it.
    const mishap = refusal && forwarded && (port.kind !== 'client' || MISHAPS.has(refusal.code))
    const record: ExchangeRecord = {
      time: new Date(this.now).toISOString(),
      id: this.id,
      port: port.name,
      kind: port.kind,
      operation: this.operation,
      subject: this.subject,
      verdict: refusal && !mishap ? 'refused' : wouldRefuse ? 'would-refuse' : 'accepted',
      code: (mishap ? (wouldRefuse ?? refusal) : (refusal ?? wouldRefuse))?.code ?? null,
      reason: reasonOf(wouldRefuse, refusal),
      policy: this.policy,
      assertions: this.notes.length > 0 ? [...this.assertions, ...this.notes] : this.assertions,
      outcome: refusal && forwarded ? 'error' : this.outcome,
      status,
      remote: this.remote,
      timings: upstreamMs === undefined ? { total } : { total, upstream: rounded(upstreamMs) },
      trace: this.trace,
    }
    this.recorder.audit.write(record)
    // A name in the record may be a slice that keeps its whole message alive, and listeners hold records.
    const isLarge = (this.claim?.bytes ?? 0) > LARGE_BYTES
    this.recorder.events.emit('exchange', isLarge ? JSON.parse(JSON.stringify(boundRecord(record))) : record)
  }
}
