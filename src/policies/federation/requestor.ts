// A client port's side: it gets the token that policy asks for, from a token service or on its own word.
import { LRUCache } from 'lru-cache'
import type { Element } from '../../xml/index.ts'
import { userIdentity } from '../identity.ts'
import { Refusal } from '../refusal.ts'
import { SC_2005 } from '../security/names.ts'
import type { Party } from '../security/party.ts'
import { random } from '../security/random.ts'
import { type HeldToken, needed } from '../security/send/keys.ts'
import { type IssuedSpec, issuedTokenOf, type SecuritySpec } from '../security/spec.ts'
import { TRUST_13, TRUST_2005 } from '../ws-trust.ts'
import type { KeyType, SamlFormat, TokenFormat } from './names.ts'
import { type Principal, writeAssertion } from './saml/write.ts'
import { signEnveloped } from './seal.ts'
import { type TokenOrder, writeIssueRequest } from './trust-requests.ts'
import { readIssueResponse } from './trust-responses.ts'

/** The share of its lifetime after which a token is replaced. */
const RENEW_AFTER = 0.75
const MAX_TOKENS = 10_000

export interface TokenSettings {
  readonly audience: string
  /** The name of the client port that reaches the token service. */
  readonly service?: string | undefined
  readonly vouchAs?: string | undefined
  readonly usersFrom?: readonly string[] | undefined
  readonly claims?: readonly string[] | undefined
  readonly version?: '1.3' | '2005/02' | undefined
  readonly tokenType?: TokenFormat | undefined
  readonly keyType?: KeyType | undefined
}

export interface TokenCourier {
  /** What the token service is called in a token that is meant for it. */
  readonly audience: string
  /** Sends the request, and reads the payload of the verified answer. */
  ask<T>(body: Element, action: string, read: (payload: Element | undefined) => T): Promise<T>
}

interface Kept {
  readonly held: HeldToken
  readonly renewAt: number
  readonly expires: number
}

/** The key that a token must have, given what the policy does with it. */
export function keyTypeFor(
  spec: IssuedSpec,
  { binding, supporting }: SecuritySpec,
  wished: KeyType | undefined,
): KeyType {
  const use = supporting.find(({ token }) => token === spec)
  if (!use) return spec.keyType ?? (binding?.kind === 'symmetric' ? 'symmetric' : 'public')
  return (
    spec.keyType ?? wished ?? (use.endorsing ? (spec.template.length > 0 ? 'symmetric' : 'public') : 'bearer')
  )
}

export class TokenRequestor {
  private readonly settings: TokenSettings
  private readonly party: Party
  private readonly now: () => number
  private readonly kept = new LRUCache<string, Kept>({ max: MAX_TOKENS })
  /** Calls that need the same token wait for one request. */
  private readonly pending = new Map<string, Promise<Kept>>()

  constructor(settings: TokenSettings, party: Party, now: () => number) {
    this.settings = settings
    this.party = party
    this.now = now
  }

  /** Undefined if the policy asks for no token. Without a `courier`, the port vouches for the user itself. */
  async tokenFor(
    security: SecuritySpec,
    user: Principal | undefined,
    courier: TokenCourier | undefined,
  ): Promise<HeldToken | undefined> {
    const spec = issuedTokenOf(security)
    if (!spec) return undefined
    const { tokenType, audience, version } = this.settings
    const format = tokenType ?? (spec.formats[0] as TokenFormat)
    if (!courier)
      return {
        ...this.vouch(user, format as SamlFormat, 'sender-vouches', audience),
        format,
        secret: undefined,
        once: true,
      }
    const keyType = keyTypeFor(spec, security, this.settings.keyType)
    const policyTrust =
      spec.trustNs ?? security.trust?.ns ?? (spec.conversationNs === SC_2005 ? TRUST_2005 : TRUST_13)
    const trust = version ? (version === '1.3' ? TRUST_13 : TRUST_2005) : policyTrust
    const keyBytes = spec.keyBytes ?? security.binding?.suite.cipher.keyBytes ?? 32
    const key = JSON.stringify([user, format, keyType, keyBytes, spec.requiredClaims])
    const old = this.kept.get(key)
    if (old && this.now() < old.renewAt) return old.held
    const ask = () =>
      this.ask({ trust, audience, format, keyType, keyBytes, template: spec.template }, user, courier)
    const waiting = this.pending.get(key)
    const kept = await (waiting ?? this.replace(key, old, ask))
    return waiting && kept.held.once ? (await ask()).held : kept.held
  }

  /** Drops a token that the partner would not take. */
  forget(held: HeldToken): void {
    for (const [key, kept] of this.kept) if (kept.held === held) this.kept.delete(key)
  }

  /** While the token service fails, the old token serves until it expires. */
  private replace(key: string, old: Kept | undefined, ask: () => Promise<Kept>): Promise<Kept> {
    const request = ask()
      .catch((error) => {
        const now = this.now()
        if (!old || now >= old.expires || !(error instanceof Refusal)) throw error
        return { ...old, renewAt: (now + old.expires) / 2 }
      })
      .then((kept) => {
        if (!kept.held.once) this.kept.set(key, kept)
        return kept
      })
      .finally(() => this.pending.delete(key))
    this.pending.set(key, request)
    return request
  }

  private async ask(
    wanted: Omit<TokenOrder, 'entropy' | 'useKey' | 'onBehalfOf'>,
    user: Principal | undefined,
    courier: TokenCourier,
  ): Promise<Kept> {
    const { party, settings } = this
    const ownKey = () => needed(party.signingKeys[0], 'a key')
    const { keyType, keyBytes, trust } = wanted
    const certificate = keyType === 'public' ? ownKey().certificate : undefined
    // CXF's token service takes only a signed bearer assertion in OnBehalfOf.
    const word = settings.vouchAs ? this.vouch(user, 'saml20', 'bearer', courier.audience) : undefined
    const order = {
      ...wanted,
      entropy: keyType === 'symmetric' ? random(keyBytes) : undefined,
      useKey: certificate && { certificate, publicKey: certificate.publicKey },
      onBehalfOf: word && (await signEnveloped(word.element, ownKey())),
    }
    const now = this.now()
    return courier.ask(writeIssueRequest(order), `${trust}/RST/Issue`, (payload) => {
      const { held, span = party.messageLifetime } = readIssueResponse(payload, order, party, now)
      if (span <= 0) throw new Refusal('TOKEN_EXPIRED', 'the token that was issued has already expired')
      return { held, renewAt: now + span * RENEW_AFTER, expires: now + span }
    })
  }

  private vouch(
    user: Principal | undefined,
    format: SamlFormat,
    method: 'bearer' | 'sender-vouches',
    audience: string,
  ) {
    const { vouchAs, claims = [] } = this.settings
    const { credentials, messageLifetime } = this.party
    const principal = user ?? {
      identity: userIdentity(needed(credentials, 'a username').username),
      roles: [],
    }
    const now = this.now()
    return writeAssertion({
      format,
      issuer: needed(vouchAs, 'an issuer'),
      principal,
      claims,
      audience,
      method,
      now,
      notAfter: now + messageLifetime,
    })
  }
}
