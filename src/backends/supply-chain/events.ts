// How the parties report to the logging facility.
import { vocabulary } from '../../xml/index.ts'
import type { PartnerPort } from '../kit/index.ts'
import { LOGGING, type Role } from './vocabulary.ts'

/** Of an extra element, which tells the tracking page the other end of a message. */
export const TRACE = 'urn:soapgate:supply-chain:trace'

export const log = vocabulary(LOGGING, 'log')
const trace = vocabulary(TRACE, 'trace')

export interface Hop {
  readonly from?: Role | undefined
  readonly to?: Role | undefined
}

/** Resolves once the gateway has stored the event. A log that fails does not stop an order. */
export type Report = (eventId: string, description: string, hop?: Hop) => Promise<void>

/** Without a URL, events go to the port's usual partner. */
export type Logger = (
  user: { readonly userId: string; readonly urls?: { readonly LoggingFacility: string } },
  serviceId: string,
) => Report

export function logger(port: PartnerPort, onError: (error: unknown) => void): Logger {
  return ({ userId, urls }, serviceId) =>
    async (eventId, description, hop) => {
      const event = log(
        'logEventRequestElement',
        {},
        log('DemoUserID', {}, userId),
        log('ServiceID', {}, serviceId),
        log('EventID', {}, eventId),
        log('EventDescription', {}, description),
        hop && trace('Hop', { from: hop.from, to: hop.to }),
      )
      await port(event, { to: urls?.LoggingFacility }).catch(onError)
    }
}
