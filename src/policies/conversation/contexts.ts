// The contexts that one service port has issued. They live in the store and nowhere else, so every gateway
// that shares the store sees a new or a cancelled context at once.

import { createHash } from 'node:crypto'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { certificateFromBase64 } from '../../pki/index.ts'
import type { Store } from '../../store/index.ts'
import type { Identity } from '../identity.ts'
import { Refusal } from '../refusal.ts'
import type { SecurityContext } from '../security/evidence.ts'
import type { Party } from '../security/party.ts'
import { isoTime } from '../security/syntax.ts'
import type { ContextName } from '../security/tokens/context.ts'

/** How long after its end a context can still be renewed. Metro renews only then. */
const RENEWAL_GRACE_MS = 5 * 60_000
/** The key before a renewal stays good, for the calls that are on their way. */
const KEYS_KEPT = 2

export interface ContextLimits {
  readonly lifetime: number
  readonly maxContexts: number
  readonly maxContextsPerCaller: number
}

/** The stored form, version 1. */
export interface ContextRecord {
  readonly v: 1
  readonly ns: string
  readonly identifier: string
  readonly proofs: Readonly<Record<string, Identity | null>>
  /** The certificates behind the proofs, each with its issuers, so that losing trust ends the context. */
  readonly chains: readonly { readonly use: 'sign' | 'tls'; readonly certificates: readonly string[] }[]
  /** The newest first. */
  readonly keys: readonly {
    instance?: string | undefined
    tokenId: string
    secret: string
    expires: number
  }[]
}

export interface StoredContext {
  readonly record: ContextRecord
  readonly version: number
  readonly owner: string
}

export class ContextTable {
  private readonly store: Store
  private readonly space: string
  private readonly party: Party
  private readonly limits: ContextLimits
  private readonly reads = new Map<string, Promise<StoredContext>>()
  private lastAddition: Promise<unknown> = Promise.resolve()

  constructor(port: string, store: Store, party: Party, limits: ContextLimits) {
    this.store = store
    this.space = `context:${port}`
    this.party = party
    this.limits = limits
  }

  async get({ ns, identifier }: Omit<ContextName, 'instance'>): Promise<StoredContext> {
    const entry = /^urn:uuid:[0-9a-f-]{36}$/.test(identifier)
      ? await this.store.get(this.space, identifier)
      : undefined
    if (!entry)
      throw unknown(
        ns,
        `the context "${identifier}" was not issued by this port, or has been cancelled or has run out`,
      )
    const record: ContextRecord = JSON.parse(entry.value.toString())
    if (record.v !== 1)
      throw unknown(ns, `the context "${identifier}" is stored in a newer form, ${record.v}`)
    return { record, version: entry.version, owner: entry.owner }
  }

  /** The key that a message names. Only a renewal may use one that has expired. */
  async find(name: ContextName, now: number, renewing: boolean): Promise<SecurityContext> {
    const { record } = await this.getTogether(name)
    const { ns, identifier, keys, proofs } = record
    const key =
      keys.find(({ instance }) => instance === name.instance) ?? (name.instance ? undefined : keys[0])
    if (!key) throw unknown(name.ns, `the context "${identifier}" has no instance "${name.instance}"`)
    if (key.expires <= now && !renewing) {
      throw new Refusal('CONTEXT_EXPIRED', `the context "${identifier}" ran out at ${isoTime(key.expires)}`, {
        subcode: { ns },
      })
    }
    const lapse = this.lapse(record, now)
    if (lapse) throw unknown(ns, `the context "${identifier}" has ended: ${lapse}`)
    return {
      ns,
      identifier,
      proofs,
      ...key,
      instance: key.instance,
      secret: Buffer.from(key.secret, 'base64'),
    }
  }

  /** Messages that arrive together share one read. It begins after the last of them, so none sees an older state. */
  private getTogether(name: ContextName): Promise<StoredContext> {
    const key = `${name.ns} ${name.identifier}`
    let read = this.reads.get(key)
    if (!read) {
      read = nextTurn().then(() => {
        this.reads.delete(key)
        return this.get(name)
      })
      this.reads.set(key, read)
    }
    return read
  }

  private lapse({ proofs, chains }: ContextRecord, now: number): string | undefined {
    const { users, trust, federation } = this.party
    const gone = Object.values(proofs).find(
      (identity) => identity?.kind === 'user' && !users.has(identity.subject),
    )
    if (gone) return `"${gone.subject}" is no longer in users`
    const disowned = Object.values(proofs).find(
      (identity) =>
        identity?.kind === 'federated' && !federation.issuers.some(({ name }) => name === identity.issuer),
    )
    if (disowned) return `"${disowned.issuer}" is no longer among the port's issuers`
    for (const { use, certificates } of chains) {
      const [certificate, ...intermediates] = certificates.map(certificateFromBase64)
      const problem = certificate && trust.check(certificate, { use, now, intermediates })
      if (problem) return problem.reason
    }
    return undefined
  }

  /** One at a time, so that a burst of handshakes cannot slip past the bounds. */
  add(record: ContextRecord, caller: string, trustNs: string): Promise<void> {
    const owner = createHash('sha256').update(caller).digest('base64url').slice(0, 22)
    const { maxContexts, maxContextsPerCaller } = this.limits
    const full = (reason: string) => new Refusal('TOO_MANY_CONTEXTS', reason, { subcode: { ns: trustNs } })
    const addition = this.lastAddition.then(async () => {
      if ((await this.store.count(this.space, owner)) >= maxContextsPerCaller) {
        throw full(
          `${caller} already has ${maxContextsPerCaller} contexts (conversation.maxContextsPerCaller)`,
        )
      }
      if ((await this.store.count(this.space)) >= maxContexts) {
        throw full(`the port already has ${maxContexts} contexts (conversation.maxContexts)`)
      }
      await this.replace({ record, version: 0, owner })
    })
    this.lastAddition = addition.catch(() => {})
    return addition
  }

  /** False if the context has changed since `version` was read. */
  replace({ record, version, owner }: StoredContext): Promise<boolean> {
    const keys = record.keys.slice(0, KEYS_KEPT)
    const value = Buffer.from(JSON.stringify({ ...record, keys }))
    const expires = Math.max(...keys.map((key) => key.expires)) + RENEWAL_GRACE_MS
    return this.store.write([
      { space: this.space, key: record.identifier, value, expires, owner, ifVersion: version },
    ])
  }

  async remove(identifier: string): Promise<void> {
    await this.store.write([{ space: this.space, key: identifier, delete: true }])
  }
}

const unknown = (ns: string, reason: string) => new Refusal('CONTEXT_UNKNOWN', reason, { subcode: { ns } })
