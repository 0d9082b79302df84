import { type Element, type QName, unqualified, vocabulary, XML_NS, xmlSafe } from '../xml/index.ts'
import { Envelope } from './envelope.ts'
import { SOAP11, type SoapVersion } from './version.ts'

/** The standard codes, by their SOAP 1.2 names. */
export type FaultCode = 'Sender' | 'Receiver' | 'MustUnderstand' | 'VersionMismatch'

export interface Fault {
  readonly code: FaultCode
  /** SOAP 1.1 has no subcodes, so there this takes the place of the code. */
  readonly subcode?: (QName & { readonly prefix?: string }) | undefined
  readonly reason: string
  readonly detail?: Element | undefined
  /** What follows `detail`, in SOAP 1.2. */
  readonly furtherDetail?: readonly Element[] | undefined
}

const SOAP11_NAMES: Readonly<Record<FaultCode, string>> = {
  Sender: 'Client',
  Receiver: 'Server',
  MustUnderstand: 'MustUnderstand',
  VersionMismatch: 'VersionMismatch',
}

export function faultEnvelope(
  version: SoapVersion,
  fault: Fault,
  headers: readonly Element[] = [],
): Envelope {
  const soap = vocabulary(version.ns, 'soap')
  const { code, subcode, detail } = fault
  const reason = xmlSafe(fault.reason)
  const withSubcode = (holder: Element) => {
    const { ns, local, prefix = 'code' } = subcode as NonNullable<Fault['subcode']>
    return holder.declare(prefix, ns).append(`${prefix}:${local}`)
  }
  const parts =
    version === SOAP11
      ? [
          subcode
            ? withSubcode(unqualified('faultcode'))
            : unqualified('faultcode', {}, `soap:${SOAP11_NAMES[code]}`),
          unqualified('faultstring', {}, reason),
          detail && unqualified('detail', {}, detail),
        ]
      : [
          soap(
            'Code',
            {},
            soap('Value', {}, `soap:${code}`),
            subcode && soap('Subcode', {}, withSubcode(soap('Value'))),
          ),
          soap('Reason', {}, soap('Text', {}, reason).setAttr('lang', 'en', XML_NS)),
          detail && soap('Detail', {}, detail, fault.furtherDetail),
        ]
  return Envelope.create(version, soap('Fault', {}, parts), headers)
}

/** The fault in an envelope, if it holds one. `detail` is the first element of the fault's detail. */
export function readFault(envelope: Envelope): Fault | undefined {
  const { version, payload } = envelope
  if (!payload || !envelope.isFault) return undefined
  const { ns } = version
  const nameIn = (holder: Element | undefined) => holder?.resolve(holder.text())
  if (version === SOAP11) {
    const name = nameIn(payload.child('', 'faultcode'))
    const standard = name?.ns === ns ? name.local.split('.')[0] : undefined
    const code = (Object.keys(SOAP11_NAMES) as FaultCode[]).find((key) => SOAP11_NAMES[key] === standard)
    return {
      code: code ?? 'Sender',
      subcode: code ? undefined : name,
      reason: payload.child('', 'faultstring')?.token() ?? '',
      detail: payload.child('', 'detail')?.firstElement(),
    }
  }
  const code = payload.child(ns, 'Code')
  const local = nameIn(code?.child(ns, 'Value'))?.local ?? ''
  return {
    code: Object.hasOwn(SOAP11_NAMES, local) ? (local as FaultCode) : 'Receiver',
    subcode: nameIn(code?.child(ns, 'Subcode')?.child(ns, 'Value')),
    reason: payload.child(ns, 'Reason')?.child(ns, 'Text')?.token() ?? '',
    detail: payload.child(ns, 'Detail')?.firstElement(),
  }
}

/** The HTTP status that the SOAP bindings give a fault. */
export function faultStatus(version: SoapVersion, code: FaultCode): number {
  return version !== SOAP11 && code === 'Sender' ? 400 : 500
}
