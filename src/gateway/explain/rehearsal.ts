// Runs a port's own pipeline on a saved message, in surroundings where it can have no effect. Nothing leaves the
// gateway before the audit log has noted it, and the log of a rehearsal refuses every such note.
import { generateKeyPairSync, randomBytes } from 'node:crypto'
import { pino } from 'pino'
import type { AuditLog, ExchangeRecord } from '../../audit/index.ts'
import type { Certificate } from '../../pki/index.ts'
import type { Judgement } from '../../policies/judge.ts'
import { asRefusal, Refusal } from '../../policies/refusal.ts'
import type { Witness } from '../../policies/security/party.ts'
import { readSoapHeaders } from '../../soap/http.ts'
import type { Config } from '../config/load.ts'
import { GatewayEvents } from '../events.ts'
import { Exchange } from '../exchange.ts'
import { ACCEPTED, type HttpReply, tooLarge } from '../http.ts'
import { IdentityTokens } from '../identity-token.ts'
import type { Port } from '../ports/port.ts'
import type { Runtime } from '../runtime.ts'
import { ServicePort } from '../service.ts'
import type { Saved } from './capture.ts'
import { type Contents, contentsOf } from './contents.ts'
import { type MismatchedPart, mismatchesOf } from './mismatches.ts'
import { ReadOnlyStore } from './stored.ts'

const BUDGET = 2 ** 28

export interface Setting {
  readonly config: Config
  readonly port: Port
  readonly at: number
}

export interface Rehearsal {
  readonly record: ExchangeRecord
  readonly refusal: Refusal | undefined
  /** What monitor mode let pass. */
  readonly wouldRefuse: Refusal | undefined
  readonly answer: HttpReply
  /** It got as far as being passed on. */
  readonly forwarded: boolean
  /** Under each alternative, the best first. Empty if it did not get that far. */
  readonly judgements: readonly Judgement[]
  /** What it had once all that could be was decrypted. */
  readonly contents: Contents | undefined
  readonly mismatches: readonly MismatchedPart[]
  /** Why the store could not be read, if it was needed. */
  readonly unreadable: string | undefined
}

export async function rehearse(
  { config, port: real, at }: Setting,
  work: (port: Port, runtime: Runtime, exchange: Exchange) => Promise<unknown>,
): Promise<Rehearsal> {
  let judgements: readonly Judgement[] = []
  let contents: Contents | undefined
  let record: ExchangeRecord | undefined
  let failure: unknown
  let forwarded = false
  const mismatched = new Map<unknown, MismatchedPart[]>()
  // The tree goes on changing, so it is read at once.
  const witness: Witness = {
    budget: BUDGET,
    judged(all) {
      judgements = all
      contents = all[0] && contentsOf(all[0].facts.envelope)
    },
    mismatched: (mismatch) => mismatched.set(mismatch, mismatchesOf(mismatch)),
  }
  // With no timeout, nothing waits for an answer that cannot come.
  const port: Port = { ...real, timeout: 0, party: { ...real.party, witness } }
  const audit: Pick<AuditLog, 'begin' | 'check' | 'write'> = {
    begin() {
      forwarded = true
      throw new Refusal('AUDIT', 'a rehearsal ends here')
    },
    check() {},
    write() {},
  }
  const store = new ReadOnlyStore(config, port, at)
  const events = new GatewayEvents()
  const unused = (): never => {
    throw new Error('a rehearsal has no other ports')
  }
  const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' })
  const runtime: Runtime = {
    audit: audit as AuditLog,
    logger: pino({ level: 'silent' }),
    events,
    now: () => at,
    store,
    replayStore: store,
    replayWindow: 0,
    identities: await IdentityTokens.create(privateKey, 'soapgate'),
    roles: config.roles,
    clientPort: unused,
    publicUrl: () => config.publicUrl ?? 'http://localhost',
    transactionsOf: () => undefined,
    isReplaced: () => false,
    secret: randomBytes(32),
  }
  const exchange = new Exchange(port, runtime, undefined)
  events.on('exchange', (one) => {
    if (one.id === exchange.id) record = one
  })
  try {
    const answer = await exchange.run(async () => {
      try {
        await work(port, runtime, exchange)
      } catch (error) {
        if (!forwarded) failure = error
        if (!forwarded) throw error
      }
      return ACCEPTED()
    })
    const refusal = asRefusal(failure)
    if (failure && !refusal) throw failure
    const { unreadable } = store
    const mismatches = mismatched.get(refusal) ?? []
    return {
      record: record as ExchangeRecord,
      refusal,
      wouldRefuse: exchange.wouldRefuse,
      answer,
      forwarded,
      judgements,
      contents,
      mismatches,
      unreadable,
    }
  } finally {
    await store.close()
  }
}

export function rehearseRequest(
  setting: Setting,
  { headers, body }: Saved,
  clientCertificates: readonly Certificate[] | undefined,
): Promise<Rehearsal> {
  return rehearse(setting, async (port, runtime, exchange) => {
    const { bytes } = port.party.limits
    exchange.version = readSoapHeaders(headers).version
    if (body.length > bytes) throw tooLarge(bytes)
    const pipeline = new ServicePort(port, runtime)
    try {
      await pipeline.handle({ headers, body, remote: undefined, clientCertificates }, exchange)
    } finally {
      await pipeline.background?.close()
      await pipeline.close()
    }
  })
}
