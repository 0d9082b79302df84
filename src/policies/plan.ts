// A policy alternative, compiled: what a sender must do to one message, and the checks that a receiver makes.

import type { Evidence } from '../audit/index.ts'
import type { Certificate } from '../pki/index.ts'
import type { Addressing, AddressingVersion } from '../soap/addressing.ts'
import type { Envelope } from '../soap/envelope.ts'
import type { Provider } from '../store/index.ts'
import type { Place } from '../xml/index.ts'
import type { Alternative, Assertion } from './algebra/index.ts'
import type { Identity } from './identity.ts'
import type { RefusalCode } from './refusal.ts'
import type { ReliabilitySpec } from './reliability/assertions.ts'
import type { SecurityEvidence, SignatureEvidence } from './security/evidence.ts'
import type { Party } from './security/party.ts'
import type { Sent } from './security/send/protect.ts'
import type { SecuritySpec } from './security/spec.ts'
import type { Dialect } from './transactions/names.ts'

export type Direction = 'request' | 'reply'

/** What the connection proved. */
export interface Transport {
  readonly tls: boolean
  /** The TLS client's certificate and the issuers that it sent. Nobody has judged them yet. */
  readonly clientCertificates?: readonly Certificate[] | undefined
  /** The token of an `Authorization: Bearer` header. Nobody has judged it yet. */
  readonly bearer?: string | undefined
  /** The outcome of HTTP Basic, where a policy of the port asks for it. */
  readonly basic?: { readonly user: string } | { readonly problem: string } | undefined
}

/** A message after security processing, with everything that is known about it. */
export interface Received {
  readonly envelope: Envelope
  readonly direction: Direction
  readonly evidence: SecurityEvidence
  readonly addressing: Addressing | undefined
  readonly transport: Transport
  readonly party: Party
  readonly now: number
  /** For a reply: what protected the request. */
  readonly sent?: Sent | undefined
}

/** A message as one plan sees it. */
export interface Facts extends Received {
  /** The message signature: the one made with the binding's token. */
  readonly main: SignatureEvidence | undefined
}

export type Outcome =
  | { readonly met: true; readonly evidence?: Evidence; readonly proves?: Identity | undefined }
  | { readonly met: false; readonly reason: string; readonly code: RefusalCode }

export const met = (evidence?: Evidence, proves?: Identity): Outcome => ({ met: true, evidence, proves })

/** A value and not an exception, so that the next alternative can be tried. */
export const unmet = (reason: string, code: RefusalCode = 'POLICY_UNMET'): Outcome => ({
  met: false,
  reason,
  code,
})

export interface Check {
  /** The assertion's local name. */
  readonly name: string
  /** The demand in plain words. */
  readonly demand: string
  readonly place: Place
  /** Set for an assertion that concerns only one of the two messages. */
  readonly only?: Direction
  /** Absent for an assertion that asks nothing of a message. */
  readonly judge?: (facts: Facts) => Outcome
}

/** Something in an alternative that the gateway cannot enforce. */
export interface Obstacle {
  readonly name: string
  readonly place: Place
  readonly problem: string
  readonly fix: string
  /** Passing over the alternative for this is a plain result of the config, and worth no warning. */
  readonly expected?: boolean
}

export interface Unenforced {
  readonly assertion: Assertion
  readonly reason: string
  readonly byOperator: boolean
}

export interface Plan {
  readonly alternative: Alternative
  readonly checks: Check[]
  readonly obstacles: Obstacle[]
  /** Vendors' settings, and what the operator has named. They are neither enforced nor published. */
  readonly unenforced: Unenforced[]
  readonly security: SecuritySpec
  /** The versions of WS-Addressing of which one must be used. The first is sent. */
  addressing: readonly AddressingVersion[] | undefined
  reliability?: ReliabilitySpec
  /** The request has a context. One that we send is in this dialect. */
  transaction?: { readonly dialect: Dialect; readonly place: Place }
  persistence: { readonly provider: Provider | undefined; readonly place: Place } | undefined
}
