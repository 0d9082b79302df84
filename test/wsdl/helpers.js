import { join } from 'node:path'
import { loadWsdl } from '../../src/soap/wsdl/index.ts'
import { folderWith, WSP15, WSU } from '../policy/helpers.js'

export const AT = { file: 'gateway.yaml', line: 7 }

export const definitions = (content, ns = 'http://shop.example/') => `<definitions
  xmlns="http://schemas.xmlsoap.org/wsdl/" xmlns:wsdl="http://schemas.xmlsoap.org/wsdl/"
  xmlns:soap="http://schemas.xmlsoap.org/wsdl/soap/" xmlns:soap12="http://schemas.xmlsoap.org/wsdl/soap12/"
  xmlns:xs="http://www.w3.org/2001/XMLSchema" xmlns:wsp="${WSP15}" xmlns:wsu="${WSU}" xmlns:x="urn:x"
  xmlns:wsaw="http://www.w3.org/2006/05/addressing/wsdl" xmlns:tns="${ns}" targetNamespace="${ns}">
${content}
</definitions>`

export const schema = (content = '', ns = 'urn:x') =>
  `<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema" targetNamespace="${ns}">${content}</xs:schema>`

export const ABSTRACT = `
<message name="Order"><part name="session" element="x:Session"/><part name="body" element="x:Order"/></message>
<message name="Receipt"><part name="body" element="x:Receipt"/></message>
<message name="Refusal"><part name="detail" element="x:Refusal"/></message>
<message name="Nothing"/>
<portType name="Shop">
  <operation name="order">
    <input message="tns:Order" wsaw:Action=" urn:order "/>
    <output message="tns:Receipt"/>
    <fault name="refused" message="tns:Refusal"/>
  </operation>
  <operation name="ping"><input message="tns:Nothing"/></operation>
</portType>`

export const binding = (name = 'ShopSoap', soap = 'soap') => `
<binding name="${name}" type="tns:Shop">
  <${soap}:binding transport="http://schemas.xmlsoap.org/soap/http"/>
  <operation name="order">
    <${soap}:operation soapAction="urn:order"/>
    <input><${soap}:body use="literal"/><${soap}:header message="tns:Order" part="session"/></input>
    <output><${soap}:body use="literal"/></output>
  </operation>
  <operation name="ping"><${soap}:operation soapAction=""/><input><${soap}:body/></input></operation>
</binding>`

export const port = (name = 'ShopPort', bound = 'ShopSoap', soap = 'soap') =>
  `<port name="${name}" binding="tns:${bound}"><${soap}:address location="http://backend.example/${name}"/></port>`

export const service = (ports = port()) => `\n<service name="ShopService">${ports}</service>`

export const SHOP = definitions(ABSTRACT + binding() + service())

/** Loads `main` from a new folder that also has `files`. */
export const load = (main, files = {}) =>
  loadWsdl(join(folderWith({ 'main.wsdl': main, ...files }), 'main.wsdl'))

/** Puts `content` first inside the nth element whose start tag begins with `start`. */
export function inside(xml, start, content, nth = 0) {
  let at = -1
  for (let count = 0; count <= nth; count++) at = xml.indexOf(start, at + 1)
  if (at < 0) throw new Error(`${start} is not there`)
  const end = xml.indexOf('>', at) + 1
  return xml.slice(0, end) + content + xml.slice(end)
}

/** Follows a published WSDL's imports as a client would, and returns each document under a file name. */
export function download(serve, address) {
  const files = {}
  const queries = new Set(['wsdl'])
  for (const query of queries) {
    const links = new RegExp(`"${address}\\?([^"]+)"`, 'g')
    files[query === 'wsdl' ? 'main.wsdl' : query] = serve(address, query).replace(links, (_, next) => {
      queries.add(next)
      return `"${next === 'wsdl' ? 'main.wsdl' : next}"`
    })
  }
  return files
}
