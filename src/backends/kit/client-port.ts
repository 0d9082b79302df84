// Calling a partner: plain SOAP into one of the gateway's client ports, which does the rest.
import { Envelope } from '../../soap/envelope.ts'
import { readFault } from '../../soap/fault.ts'
import { requestHeaders } from '../../soap/http.ts'
import { SOAP11 } from '../../soap/version.ts'
import type { Element } from '../../xml/index.ts'
import { SoapFault } from './fault.ts'

/**
 * Gives the reply's element. `identity` is the `Soapgate-Identity` of the person that the call is for. Throws
 * `SoapFault` for a fault that the service declares, and `CallFailed` for all else.
 */
export type ClientPort = (payload: Element, identity?: string) => Promise<Element>

/** Likewise, but takes the partner into a `Soapgate-Transaction`. A one-way operation gives nothing. */
export type TransactionalPort = (payload: Element, transaction: string) => Promise<Element | undefined>

/** Likewise, with SOAP headers. `to` picks one of the port's `partners`. A one-way operation gives nothing. */
export type PartnerPort = (
  payload: Element,
  options?: { readonly to?: string | undefined; readonly headers?: readonly Element[] },
) => Promise<Element | undefined>

/** The service gave no answer of its own. The message is for the operator. */
export class CallFailed extends Error {
  override readonly name = 'CallFailed'
}

const TIMEOUT_MS = 60_000

/** `url` is asked at each call, so it can name a gateway that starts later. Without `identity`, the port calls as itself. */
export function clientPort(url: () => string): ClientPort {
  return async (payload, identity) => {
    const reply = await call(url, payload, identity === undefined ? {} : { 'soapgate-identity': identity })
    if (!reply) throw new CallFailed(`${payload.local} failed: no reply`)
    return reply
  }
}

export function transactionalPort(url: () => string): TransactionalPort {
  return (payload, transaction) => call(url, payload, { 'soapgate-transaction': transaction })
}

/** The services' own faults are those whose detail is in a namespace that begins with `faultsIn`. */
export function partnerPort(url: () => string, faultsIn: string): PartnerPort {
  return (payload, { to, headers } = {}) =>
    call(url, payload, to === undefined ? {} : { 'soapgate-to': to }, headers, (ns) =>
      ns.startsWith(faultsIn),
    )
}

async function call(
  url: () => string,
  payload: Element,
  headers: Record<string, string>,
  blocks: readonly Element[] = [],
  declares = (ns: string) => ns === payload.ns,
): Promise<Element | undefined> {
  const { reply, verified } = await post(url, Envelope.create(SOAP11, payload, blocks), headers).catch(
    (cause: unknown) => {
      throw new CallFailed(`${payload.local} got no SOAP answer`, { cause })
    },
  )
  const fault = reply && readFault(reply)
  // Anyone on the path could have written an unverified fault.
  if (verified && fault?.detail && declares(fault.detail.ns))
    throw new SoapFault(fault.code, fault.reason, fault.detail)
  if (fault) throw new CallFailed(`${payload.local} failed: ${fault.reason}`)
  return reply?.payload
}

async function post(url: () => string, message: Envelope, headers: Record<string, string>) {
  const response = await fetch(url(), {
    method: 'POST',
    headers: { ...requestHeaders(SOAP11), ...headers },
    body: message.toBytes(),
    redirect: 'error',
    signal: AbortSignal.timeout(TIMEOUT_MS),
  })
  const bytes = Buffer.from(await response.arrayBuffer())
  const reply = response.status === 202 ? undefined : Envelope.parse(bytes)
  return { reply, verified: !response.headers.has('soapgate-unverified') }
}

/** The children of that name, in a reply whose elements share one namespace. */
export const childrenOf = (parent: Element, local: string): Element[] => parent.children(parent.ns, local)

/** The text of a child that the reply's schema requires. */
export function textOf(parent: Element, local: string): string {
  return childOf(parent, local).token()
}

export function childOf(parent: Element, local: string): Element {
  const child = parent.child(parent.ns, local)
  if (!child) throw new CallFailed(`the reply's ${parent.local} lacks <${local}>`)
  return child
}
