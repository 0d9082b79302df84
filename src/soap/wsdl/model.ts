import type { Element, Place, QName, SourceError } from '../../xml/index.ts'
import type { SoapVersion } from '../version.ts'

export const WSDL = 'http://schemas.xmlsoap.org/wsdl/'
export const XSD = 'http://www.w3.org/2001/XMLSchema'

/** The namespaces of the SOAP binding extensions. */
export const WSDL_SOAP: Readonly<Record<SoapVersion['name'], string>> = {
  '1.1': 'http://schemas.xmlsoap.org/wsdl/soap/',
  '1.2': 'http://schemas.xmlsoap.org/wsdl/soap12/',
}

/** An element, and the file that it is in. */
export interface Source {
  readonly element: Element
  readonly file: string
}

export interface WsdlDocument {
  readonly file: string
  /** A `wsdl:definitions` or an `xsd:schema`. */
  readonly root: Element
}

export interface MissingSchema {
  readonly location: string
  readonly place: Place
}

export interface Wsdl {
  /** The main document, then every WSDL and schema that it imports, directly or not. */
  readonly documents: readonly WsdlDocument[]
  /** Each import or include that has a location, with the document that answers it, if one does. */
  readonly imports: ReadonlyMap<Element, WsdlDocument | undefined>
  readonly missing: readonly MissingSchema[]
  readonly endpoints: readonly Endpoint[]
}

/** A port with a SOAP binding, or a SOAP binding that has no port. */
export interface Endpoint {
  /** The port's, or else the binding's. */
  readonly name: string
  readonly binding: QName
  readonly portType: QName
  readonly version: SoapVersion
  readonly address: string | undefined
  readonly place: Place
  /** Those that a caller starts. Notifications, as in WCF's duplex contracts, are left out. */
  readonly operations: readonly Operation[]
  /** False for other transports, such as JMS and TCP. */
  readonly http: boolean
  /** Why the gateway cannot serve this endpoint. It is thrown only if the endpoint is selected. */
  readonly obstacle: SourceError | undefined
  readonly sources: {
    readonly service: Source | undefined
    readonly port: Source | undefined
    readonly binding: Source
    readonly portType: Source
  }
}

export interface Operation {
  readonly name: string
  readonly style: 'document' | 'rpc'
  readonly place: Place
  /** Undefined if absent or empty. */
  readonly soapAction: string | undefined
  readonly input: Message
  readonly output: Message | undefined
  readonly faults: readonly Message[]
  readonly sources: { readonly binding: Source; readonly portType: Source }
}

export interface Message {
  /** The name of the input, output or fault; WSDL's default where it has none. */
  readonly name: string
  /** The Body's child: the wrapper in rpc style, the detail element of a fault. Undefined for an empty Body. */
  readonly element: QName | undefined
  readonly headers: readonly QName[]
  /** The `wsdl:part`s that travel in the Body. */
  readonly parts: readonly Source[]
  /** The WS-Addressing action, where the port type states one. */
  readonly action: string | undefined
  /** By the default pattern. For an input with no `action`, a `soapAction` comes before this. */
  readonly defaultAction: string
  readonly sources: {
    readonly binding: Source | undefined
    readonly portType: Source
    readonly message: Source
  }
}
