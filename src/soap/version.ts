/** What differs between the two versions of SOAP. */
export interface SoapVersion {
  readonly name: '1.1' | '1.2'
  readonly ns: string
  readonly mediaType: string
  /** The attribute that says whom a header is for. */
  readonly actorAttribute: 'actor' | 'role'
  /** The actors that the final receiver plays, beside the unnamed one. */
  readonly ownActors: readonly string[]
}

export const SOAP11: SoapVersion = {
  name: '1.1',
  ns: 'http://schemas.xmlsoap.org/soap/envelope/',
  mediaType: 'text/xml',
  actorAttribute: 'actor',
  ownActors: ['http://schemas.xmlsoap.org/soap/actor/next'],
}

export const SOAP12: SoapVersion = {
  name: '1.2',
  ns: 'http://www.w3.org/2003/05/soap-envelope',
  mediaType: 'application/soap+xml',
  actorAttribute: 'role',
  ownActors: [
    'http://www.w3.org/2003/05/soap-envelope/role/next',
    'http://www.w3.org/2003/05/soap-envelope/role/ultimateReceiver',
  ],
}

export const SOAP_VERSIONS = [SOAP11, SOAP12] as const
