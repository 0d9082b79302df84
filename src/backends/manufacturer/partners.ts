import type { Database } from '../../store/database.ts'
import { xmlSafe } from '../../xml/index.ts'
import { type Identity, quote, SoapFault } from '../kit/index.ts'
import { parts } from './vocabulary.ts'

const SELECT_PARTNER = 'SELECT id FROM partners WHERE organisation = ? AND kind = ?'

/** Gives the id that the caller's organisation trades under. A request that names an id must name that one. */
export type PartnerCheck = (caller: Identity, namedId?: string) => string

export function partnerCheck(database: Database, kind: 'dealer' | 'supplier'): PartnerCheck {
  return ({ organisation }, namedId) => {
    if (!organisation) throw denied(`the caller belongs to no organisation, so is not a ${kind}`)
    const partner = database.get<{ id: string }>(SELECT_PARTNER, organisation, kind)
    if (!partner) throw denied(`${quote(organisation)} is not one of our ${kind}s`, organisation)
    if (namedId !== undefined && namedId !== partner.id) {
      throw denied(
        `${organisation} is ${kind} ${partner.id}, and may not act as ${quote(namedId)}`,
        organisation,
      )
    }
    return partner.id
  }
}

function denied(reason: string, organisation?: string): SoapFault {
  const detail = parts('accessDenied', organisation && parts('organisation', xmlSafe(organisation)))
  return new SoapFault('Sender', reason, detail)
}
