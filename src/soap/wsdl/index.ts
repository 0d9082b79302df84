export { loadWsdl } from './load.ts'
export {
  type Endpoint,
  type Message,
  type Operation,
  type Source,
  WSDL,
  WSDL_SOAP,
  type Wsdl,
  type WsdlDocument,
  XSD,
} from './model.ts'
export { selectEndpoints } from './select.ts'
