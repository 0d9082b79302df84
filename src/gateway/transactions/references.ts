// The endpoint references that a port hands out. Each says who is calling about which transaction, under a keyed
// hash, so it cannot be guessed and can be believed even when the transaction is forgotten.

import { GATEWAY_NS } from '../../policies/refusal.ts'
import { sameBytes } from '../../policies/security/dsig/verify.ts'
import { hmac } from '../../policies/security/hashing.ts'
import type { Protocol } from '../../policies/transactions/names.ts'
import type { EndpointReference } from '../../soap/addressing.ts'
import type { Envelope } from '../../soap/envelope.ts'
import { vocabulary } from '../../xml/index.ts'
import type { Port } from '../ports/port.ts'
import type { Runtime } from '../runtime.ts'

export const protocolPath = ({ name }: Port) => `/.transactions/${name}`

export interface Holder {
  readonly role: 'registration' | 'superior' | Protocol
  readonly key: string
  /** Tells a transaction from an earlier one that had the same key. */
  readonly life: string
  readonly member: string
}

export const referenceHeaders = (envelope: Envelope) =>
  envelope.ownHeaders().filter((one) => one.is(GATEWAY_NS, 'Reference'))

export class References {
  private readonly port: Port
  private readonly runtime: Runtime

  constructor(port: Port, runtime: Runtime) {
    this.port = port
    this.runtime = runtime
  }

  endpointFor({ role, key, life, member }: Holder): EndpointReference {
    const text = [role, key, life, member].join('.')
    const parameter = vocabulary(GATEWAY_NS, 'soapgate')(
      'Reference',
      {},
      `${text}.${this.sign('reference', text)}`,
    )
    return { address: this.runtime.publicUrl() + protocolPath(this.port), parameters: [parameter] }
  }

  /** Undefined unless the message has one reference, and that is ours. */
  holderOf(envelope: Envelope): Holder | undefined {
    const [header, second] = referenceHeaders(envelope)
    const [role, key = '', life = '', member = '', hash = '', more] = header?.token().split('.', 6) ?? []
    const genuine = sameBytes(
      Buffer.from(hash),
      Buffer.from(this.sign('reference', [role, key, life, member].join('.'))),
    )
    return genuine && !second && more === undefined
      ? { role: role as Holder['role'], key, life, member }
      : undefined
  }

  /** A transaction's key, which only the gateways with our secrets can work out. */
  keyFor(text: string): string {
    return this.sign('key', text)
  }

  /** A caller chooses the text of a key and is shown the result, so that must never pass as a reference's hash. */
  private sign(purpose: 'key' | 'reference', text: string): string {
    return hmac(
      'sha256',
      this.runtime.secret,
      Buffer.from(`soapgate transaction ${purpose}\0${this.port.name}\0${text}`),
    ).toString('hex', 0, 16)
  }
}
