import { type Place, SourceError } from '../../xml/index.ts'
import { SOAP_VERSIONS } from '../version.ts'
import { type Component, Components, childrenOf, optional, placeOf, required } from './components.ts'
import { readDocuments } from './documents.ts'
import { type Endpoint, WSDL_SOAP, type Wsdl } from './model.ts'
import { readOperations } from './operations.ts'

/** Reads a WSDL 1.1 file and its imports, from local files only. `namedAt` is blamed if it cannot be read. */
export function loadWsdl(file: string, namedAt?: Place): Wsdl {
  const loaded = readDocuments(file, namedAt)
  return { ...loaded, endpoints: readEndpoints(new Components(loaded.documents)) }
}

function readEndpoints(components: Components): Endpoint[] {
  const bindings = new Map(components.all('binding').map((one) => [one, readBinding(one, components)]))
  const withoutPort = new Set(bindings.values())
  const endpoints: Endpoint[] = []
  for (const service of components.all('service')) {
    for (const port of childrenOf(service, 'port')) {
      const bound = bindings.get(components.find('binding', port, 'binding'))
      if (!bound) continue
      withoutPort.delete(bound)
      // Hand-written WSDLs mix up the two SOAP namespaces here, and the binding has already told the version.
      const [address] = Object.values(WSDL_SOAP).flatMap((ns) => childrenOf(port, 'address', ns))
      endpoints.push({
        ...bound,
        name: required(port, 'name'),
        address: optional(address, 'location'),
        place: placeOf(port),
        sources: { ...bound.sources, service, port },
      })
    }
  }
  return [...endpoints, ...[...withoutPort].filter((endpoint) => endpoint !== undefined)]
}

/** The endpoint that a binding makes by itself, or undefined if it is not a SOAP binding. */
function readBinding(binding: Component, components: Components): Endpoint | undefined {
  const version = SOAP_VERSIONS.find(({ name }) => binding.element.child(WSDL_SOAP[name], 'binding'))
  if (!version) return undefined
  const soap = WSDL_SOAP[version.name]
  const [settings = binding] = childrenOf(binding, 'binding', soap)
  const portType = components.find('portType', binding, 'type')
  const obstacles: SourceError[] = []
  const transport = optional(settings, 'transport')
  const http = transport === undefined || /\/https?\/?$/i.test(transport)
  if (!http) {
    obstacles.push(
      new SourceError(
        placeOf(settings),
        `the binding "${binding.name.local}" uses the transport ${transport}, and only HTTP is supported`,
        'set `wsdlPort` to a port with an HTTP binding',
      ),
    )
  }
  const operations = readOperations({ components, binding, portType, settings, soap, obstacles })
  return {
    name: binding.name.local,
    binding: binding.name,
    portType: portType.name,
    version,
    address: undefined,
    place: placeOf(binding),
    operations,
    http,
    obstacle: obstacles[0],
    sources: { service: undefined, port: undefined, binding, portType },
  }
}
