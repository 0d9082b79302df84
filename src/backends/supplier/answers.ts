import type { Database } from '../../store/database.ts'
import { clark, type Element } from '../../xml/index.ts'
import { type Authenticator, type Identity, type Route, replyRoute, SoapFault } from '../kit/index.ts'
import { PLANTS, readSplit, WAREHOUSE } from '../warehouse/vocabulary.ts'
import { type Answer, addAnswer } from './orders.ts'

/** Outside the site's path, so that its web port does not lead here. */
export const ANSWERS_PATH = '/supplier-answers'

/** Where the gateway brings the warehouse's confirmations and faults. */
export function answersRoute(database: Database, authenticate: Authenticator<Identity>): Route {
  return replyRoute(ANSWERS_PATH, authenticate, ({ relatesTo, answer }) =>
    addAnswer(database, relatesTo, read(answer)),
  )
}

function read(answer: Element | SoapFault): Answer {
  if (answer instanceof SoapFault) {
    return { status: answer.detail?.local === 'DeadLetter' ? 'unknown' : 'failed', note: answer.reason }
  }
  const orderNo = answer.is(WAREHOUSE, 'orderConfirmation') && answer.child(WAREHOUSE, 'OrderNo')?.token()
  if (!orderNo) throw new SoapFault('Sender', `${clark(answer)} is not a confirmation with an OrderNo`)
  const given = answer.child(WAREHOUSE, 'Split')
  const split = given && readSplit(given)
  const shares = split && PLANTS.map((plant) => `${split[plant]} from plant ${plant}`).join(' and ')
  return { status: 'confirmed', note: shares ? `${orderNo}: ${shares}` : orderNo }
}
