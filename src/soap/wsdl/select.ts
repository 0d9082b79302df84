import { clark, type Place, SourceError } from '../../xml/index.ts'
import type { Endpoint, Wsdl } from './model.ts'

/**
 * The endpoints that one port of the gateway stands for, which all have the same port type. `name` is a
 * WSDL port's or a binding's. Without it, all are taken, leaving out those on other transports than HTTP.
 */
export function selectEndpoints(wsdl: Wsdl, name: string | undefined, namedAt: Place): Endpoint[] {
  const file = wsdl.documents[0]?.file
  if (wsdl.endpoints.length === 0) {
    throw new SourceError(
      namedAt,
      `${file} has no SOAP binding`,
      'name the WSDL that has the wsdl:binding, which often imports this one',
    )
  }
  const selected = matching(wsdl.endpoints, name)
  if (selected.length === 0) {
    throw new SourceError(
      namedAt,
      `${file} has no SOAP port or binding named "${name}"`,
      choose(wsdl.endpoints),
    )
  }
  if (new Set(selected.map(({ portType }) => clark(portType))).size > 1) {
    throw new SourceError(namedAt, `${file} has ports of more than one port type`, choose(selected))
  }
  for (const { obstacle } of selected) if (obstacle) throw obstacle
  return selected
}

function matching(endpoints: readonly Endpoint[], name: string | undefined): Endpoint[] {
  const preferred = endpoints.filter((endpoint) =>
    name === undefined ? endpoint.http : endpoint.name === name,
  )
  if (preferred.length > 0) return preferred
  return endpoints.filter(({ binding }) => name === undefined || binding.local === name)
}

function choose(endpoints: readonly Endpoint[]): string {
  const choices = endpoints.map(({ name, binding, portType }) =>
    name === binding.local
      ? `${name} (port type ${portType.local})`
      : `${name} (binding ${binding.local}, port type ${portType.local})`,
  )
  return `set \`wsdlPort\` to one of: ${choices.join('; ')}`
}
