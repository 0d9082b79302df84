import { dirname, relative, resolve } from 'node:path'
import { WSDL_SOAP, XSD } from '../../soap/wsdl/index.ts'
import { type Element, readXmlFile, toXml } from '../../xml/index.ts'

/** Gives the document that a query string asks for, with its links pointing at the service's `address`. */
export type Publisher = (query: URLSearchParams, address: string) => string | undefined

/** Publishes a WSDL as `?wsdl` and its schemas as `?xsd=NAME`. A request never names a file to be read. */
export function publishWsdl(file: string): Publisher {
  const schemas = new Map<string, Element>()

  const load = (path: string): Element => {
    const root = readXmlFile(path)
    if (root.is(XSD, 'schema')) schemas.set(relative(dirname(file), path), root)
    for (const [link, location] of schemaLinks(root)) {
      const target = resolve(dirname(path), location)
      const name = relative(dirname(file), target)
      link.setAttr('schemaLocation', `?xsd=${encodeURIComponent(name)}`)
      if (!schemas.has(name)) load(target)
    }
    return root
  }
  const wsdl = load(file)

  return (query, address) => {
    const document = query.has('wsdl') || query.has('WSDL') ? wsdl : schemas.get(query.get('xsd') ?? '')
    if (!document) return undefined
    const copy = document.clone()
    for (const [link, location] of schemaLinks(copy)) link.setAttr('schemaLocation', address + location)
    for (const port of copy.descendants(WSDL_SOAP['1.1'], 'address')) port.setAttr('location', address)
    return toXml(copy)
  }
}

function schemaLinks(root: Element): [Element, string][] {
  const links: [Element, string][] = []
  root.walk((element) => {
    const location = element.attr('schemaLocation')
    if (element.ns === XSD && location !== undefined) links.push([element, location])
  })
  return links
}
