import type { Fault, FaultCode } from '../../soap/fault.ts'
import type { Element } from '../../xml/index.ts'

/** Thrown to answer with a fault. Any other error is a defect, and the caller does not see its text. */
export class SoapFault extends Error implements Fault {
  override readonly name: string = 'SoapFault'
  readonly code: FaultCode
  readonly reason: string
  readonly detail: Element | undefined

  constructor(code: FaultCode, reason: string, detail?: Element) {
    super(reason)
    this.code = code
    this.reason = reason
    this.detail = detail
  }
}

/**
 * A fault about a header. SOAP 1.1 wants its element in the Header, and generated clients look for a declared fault
 * in the detail, so the answer has it in both.
 */
export class HeaderFault extends SoapFault {
  override readonly name = 'HeaderFault'
}

const QUOTED_LENGTH = 60

/** A caller's text, made fit for a fault's reason: in quotes, on one line, and short. */
export function quote(text: string): string {
  return JSON.stringify(text.length > QUOTED_LENGTH ? `${text.slice(0, QUOTED_LENGTH)}...` : text)
}
