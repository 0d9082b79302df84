// Leaves a draft with only the selected endpoints, all at the gateway's address.
import { type Endpoint, WSDL, WSDL_SOAP } from '../../soap/wsdl/index.ts'
import { type Element, vocabulary } from '../../xml/index.ts'
import { addChild, type Draft } from './draft.ts'

export function keepEndpoints(draft: Draft, endpoints: readonly Endpoint[], address: string): void {
  const kept = new Set(
    endpoints
      .flatMap(({ sources }) => [sources.binding, sources.service, sources.port])
      .flatMap((source) => (source ? [draft.copyOf(source.element)] : [])),
  )
  for (const root of draft.roots) {
    const services = root.children(WSDL, 'service')
    const ports = services.flatMap((service) => service.children(WSDL, 'port'))
    for (const element of [...root.children(WSDL, 'binding'), ...services, ...ports]) {
      if (!kept.has(element)) element.remove()
    }
  }
  for (const endpoint of endpoints) {
    const { sources, version } = endpoint
    const port = sources.port ? draft.copyOf(sources.port.element) : addPort(draft, endpoint)
    const ns = WSDL_SOAP[version.name]
    const soap = vocabulary(ns, prefixAt(port, ns, version.name === '1.1' ? 'soap' : 'soap12'))
    // Other extensions, such as WCF's endpoint reference, give the backend's address and identity.
    port.setNodes([...port.children(WSDL, 'documentation'), soap('address', { location: address })])
  }
}

function addPort(draft: Draft, { name, binding, portType }: Endpoint): Element {
  const main = draft.roots[0] as Element
  const service = main.child(WSDL, 'service') ?? addChild(main, 'service', `${portType.local}Service`)
  const port = addChild(service, 'port', name)
  if (binding.ns !== '') {
    const prefix = prefixAt(port, binding.ns, 'tns')
    return port.declare(prefix, binding.ns).setAttr('binding', `${prefix}:${binding.local}`)
  }
  // A name in no namespace can only be written where there is no default namespace.
  const prefixed = vocabulary(WSDL, prefixAt(port, WSDL, 'wsdl'))('port', { name, binding: binding.local })
  port.replaceWith([prefixed.declare('', '')])
  return prefixed
}

/** The prefix that the document already has for `ns`, or else a free one. */
function prefixAt(element: Element, ns: string, preferred: string): string {
  for (const [prefix, bound] of element.scope()) if (bound === ns && prefix !== '') return prefix
  return element.prefixFor(ns, preferred)
}
