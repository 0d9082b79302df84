// The service's side of a conversation: it issues, renews and cancels context tokens.
import { randomUUID } from 'node:crypto'
import type { Element } from '../../xml/index.ts'
import type { Identity } from '../identity.ts'
import { type Judgement, judgeAll } from '../judge.ts'
import type { Received } from '../plan.ts'
import { Refusal } from '../refusal.ts'
import { covers, type SecurityContext } from '../security/evidence.ts'
import { newId } from '../security/ids.ts'
import { random } from '../security/random.ts'
import { combinedKey } from '../ws-trust.ts'
import type { ContextRecord, ContextTable, StoredContext } from './contexts.ts'
import { invalidRequest, type TokenRequest, writeCancelled, writeIssued } from './messages.ts'
import type { ConversationTerms } from './terms.ts'

const NONCE_BYTES = 32

/** A token request, weighed against every policy under which it could have come. */
export interface Handshake {
  readonly request: TokenRequest
  /** The best first. */
  readonly judgements: readonly [Judgement, ...Judgement[]]
}

export class ContextIssuer {
  readonly table: ContextTable
  private readonly terms: readonly ConversationTerms[]
  private readonly lifetime: number

  constructor(table: ContextTable, terms: readonly ConversationTerms[], lifetime: number) {
    this.table = table
    this.terms = terms
    this.lifetime = lifetime
  }

  /** A cancellation is protected by the context, or, as CXF sends it, by the bootstrap policy. */
  judge(step: TokenRequest['step'], received: Received): [Judgement, ...Judgement[]] {
    const cancellations = step === 'Cancel' ? this.terms.flatMap((terms) => terms.cancellations) : []
    return judgeAll([...cancellations, ...this.terms.map(({ spec }) => spec.bootstrap)], received)
  }

  /** The Body of the answer to a handshake that satisfies its policy. `remote` stands in for an anonymous caller. */
  async answer(handshake: Handshake, remote: string): Promise<Element> {
    const { request, judgements } = handshake
    const [{ identity, facts }] = judgements
    if (request.step === 'Issue') {
      const { record, body } = this.grant(handshake, undefined)
      await this.table.add(
        record,
        identity
          ? `"${identity.subject}"${identity.kind === 'federated' ? ` of "${identity.issuer}"` : ''}`
          : `the address ${remote}`,
        request.version.trust,
      )
      return body
    }
    const stored = await this.ownContext(handshake)
    if (request.step === 'Cancel') {
      await this.table.remove(stored.record.identifier)
      return writeCancelled(request)
    }
    const { record, body } = this.grant(handshake, stored.record)
    if (await this.table.replace({ ...stored, record })) return body
    const reason = `the context was renewed or cancelled by another call at ${new Date(facts.now).toISOString()}`
    throw new Refusal('CONTEXT_NOT_RENEWED', reason, { subcode: { ns: request.version.ns } })
  }

  /** The context that a renewal or a cancellation names, if it is the caller's. */
  private async ownContext({ request, judgements }: Handshake): Promise<StoredContext> {
    const [{ facts }] = judgements
    const { evidence, envelope, main, transport } = facts
    const bound = [
      envelope.body,
      main?.element,
      transport.tls && !main ? evidence.timestamp?.element : undefined,
    ]
    const proved = evidence.signatures.flatMap((signature) => {
      const { token } = signature.key
      return token.kind === 'context' && bound.some((part) => part && covers(signature, part))
        ? token.context
        : []
    })
    const target = request.target as string
    const identifier = proved.find(({ tokenId }) => `#${tokenId}` === target)?.identifier ?? target
    const stored = await this.table.get({ ns: request.version.ns, identifier })
    const owners = Object.values(stored.record.proofs).filter((owner) => owner !== null)
    const callers = judgements.flatMap(({ identity, failures }) => (identity && !failures[0] ? identity : []))
    // Every proof must be made again: a system's certificate alone does not stand for its users.
    const sameCaller = owners.every((owner) => callers.some((caller) => isSameParty(owner, caller)))
    const hasKey = proved.some((context) => context.identifier === identifier)
    // A renewal must not hand a context to someone else, even with its key.
    const mayRenew = owners.length > 0 ? sameCaller : hasKey && callers.length === 0
    if (mayRenew || (hasKey && request.step === 'Cancel')) return stored
    const reason = `the caller is not the one that the context "${identifier}" was issued to`
    const code = request.step === 'Renew' ? 'CONTEXT_NOT_RENEWED' : 'CONTEXT_UNKNOWN'
    throw new Refusal(code, reason, { subcode: { ns: request.version.ns } })
  }

  private grant({ request, judgements }: Handshake, previous: ContextRecord | undefined) {
    const [{ identity, facts }] = judgements
    const { now, evidence, transport } = facts
    const satisfied = this.terms.flatMap((terms) => {
      const judgement = judgements.find(
        ({ plan, failures }) => plan === terms.spec.bootstrap && failures.length === 0,
      )
      return judgement ? { terms, judgement } : []
    })
    const met = satisfied.filter(({ terms }) => terms.anyVersion || terms.version === request.version)
    if (met.length === 0) {
      throw invalidRequest(
        request.version,
        `the policy is not for version ${request.version.name} of WS-Trust`,
      )
    }
    const { secret, entropy } = agreeKey(
      request,
      met.map(({ terms }) => terms),
    )
    const asked =
      request.expires !== undefined && request.expires > now ? request.expires : Number.POSITIVE_INFINITY
    const expires = Math.min(now + this.lifetime, asked, identity?.notAfter ?? Number.POSITIVE_INFINITY)
    const key = { instance: previous && `urn:uuid:${randomUUID()}`, tokenId: newId('context'), expires }
    const signers = evidence.signatures.flatMap(({ key: { token } }) =>
      token.kind === 'x509'
        ? { use: 'sign' as const, chain: [token.certificate, ...token.intermediates] }
        : [],
    )
    const mutual = met.some(({ judgement }) => judgement.plan.security.binding?.clientCertificate)
    const chains = [
      ...signers,
      ...(mutual ? [{ use: 'tls' as const, chain: transport.clientCertificates ?? [] }] : []),
    ]
    // An older key must not gain what only this handshake proved.
    const keepsKeys = previous && met.every(({ terms }) => terms.spec.bootstrapId in previous.proofs)
    const record: ContextRecord = {
      v: 1,
      ns: request.version.ns,
      identifier: previous?.identifier ?? `urn:uuid:${randomUUID()}`,
      proofs: Object.fromEntries(
        met.map(({ terms, judgement }) => [terms.spec.bootstrapId, judgement.identity ?? null]),
      ),
      chains: chains.map(({ use, chain }) => ({ use, certificates: chain.map(({ base64 }) => base64) })),
      keys: [{ ...key, secret: secret.toString('base64') }, ...(keepsKeys ? previous.keys : [])],
    }
    const context: SecurityContext = { ...key, ns: record.ns, identifier: record.identifier, secret }
    return { record, body: writeIssued(request, context, entropy, now) }
  }
}

const isSameParty = (a: Identity, b: Identity) =>
  a.kind === b.kind &&
  a.subject === b.subject &&
  a.issuer === b.issuer &&
  String(a.claims.homeIssuer) === String(b.claims.homeIssuer)

/** The context's key, and the entropy that we put into it. */
function agreeKey(
  request: TokenRequest,
  terms: readonly ConversationTerms[],
): { secret: Buffer; entropy?: Buffer } {
  const { version, entropy: theirs } = request
  // CXF sends no entropy when it renews.
  if (!theirs && request.step === 'Issue' && terms.every(({ clientEntropy }) => clientEntropy)) {
    throw invalidRequest(version, 'the policy demands client entropy, and the request has none')
  }
  const least = Math.max(...terms.map(({ keyBytes }) => keyBytes))
  const asked = request.keyBytes ?? Math.max(least, 32)
  // A key that encrypts as it is gets the cipher's own size. Stacks differ in what they do with a longer one.
  const bytes = terms.every(({ spec }) => spec.derivedKeys) ? asked : Math.min(asked, least)
  const theirsAlone =
    theirs && terms.every(({ clientEntropy, serverEntropy }) => clientEntropy && !serverEntropy)
  if ((theirsAlone ? theirs.length : bytes) < least) {
    throw invalidRequest(version, `the algorithm suite needs a key of at least ${least * 8} bits`)
  }
  if (theirsAlone) return { secret: theirs }
  const entropy = random(theirs ? NONCE_BYTES : bytes)
  return { secret: theirs ? combinedKey(theirs, entropy, bytes) : entropy, entropy }
}
