// The two versions of WS-ReliableMessaging.

export interface RmVersion {
  readonly name: '1.1' | '2005/02'
  readonly ns: string
  readonly policyNs: string
}

export const RM_11: RmVersion = {
  name: '1.1',
  ns: 'http://docs.oasis-open.org/ws-rx/wsrm/200702',
  policyNs: 'http://docs.oasis-open.org/ws-rx/wsrmp/200702',
}
export const RM_2005: RmVersion = {
  name: '2005/02',
  ns: 'http://schemas.xmlsoap.org/ws/2005/02/rm',
  policyNs: 'http://schemas.xmlsoap.org/ws/2005/02/rm/policy',
}
export const RM_VERSIONS = [RM_11, RM_2005] as const

export const rmVersionOf = (ns: string | undefined) => RM_VERSIONS.find((one) => one.ns === ns)

/** The standard allows 2^63 - 1, and a destination to set a lower bound. */
export const MAX_MESSAGE_NUMBER = 2 ** 31 - 1
