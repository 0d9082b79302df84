import type { Envelope } from '../../soap/envelope.ts'
import type { HttpHeaders } from '../../soap/http.ts'
import type { Element, QName } from '../../xml/index.ts'
import type { Authenticator } from './identity.ts'

/** One request, as an operation sees it. */
export interface Call<Caller> {
  readonly caller: Caller
  /** The Body's element. */
  readonly payload: Element
  readonly envelope: Envelope
  readonly http: HttpHeaders
  /** `Soapgate-Message-Id`, which is the same on every redelivery of a message. */
  readonly messageId: string | undefined
}

export interface Operation<Caller> {
  /** The Body's element that selects this operation. */
  readonly request: QName
  /** Gives the reply's element, or nothing for a one-way operation. Throws `SoapFault` to refuse. */
  handle(call: Call<Caller>): Element | undefined | Promise<Element | undefined>
}

export interface Service<Caller> {
  readonly path: string
  /** The file that `?wsdl` publishes. */
  readonly wsdl: string
  readonly authenticate: Authenticator<Caller>
  /** The headers that the operations read. Any other that is marked `mustUnderstand` gives a fault. */
  readonly understands?: readonly QName[]
  /**
   * The gateway delivers its messages until they are answered. A fault would be an answer, so a failure of the
   * service's own gives a bare HTTP 503, unless it is a declared fault.
   */
  readonly redelivered?: boolean
  readonly operations: readonly Operation<Caller>[]
}
