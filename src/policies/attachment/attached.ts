// The policies that a WSDL attaches to an endpoint: WS-PolicyAttachment 1.5, section 4.
import { type Endpoint, type Message, type Source, WSDL, type Wsdl } from '../../soap/wsdl/index.ts'
import { SourceError } from '../../xml/index.ts'
import {
  distinct,
  EMPTY_POLICY,
  merge,
  normalize,
  type Policy,
  type PolicyLibrary,
  type PolicyResolver,
} from '../algebra/index.ts'
import { isAddressingMarker, isExpression, policyUris } from './markers.ts'
import { refuseInDocument, refuseInside } from './unsupported.ts'

/** Each subject's own policy. A message's effective policy merges its endpoint's, operation's and its own. */
export interface Attached {
  readonly endpoint: Policy
  readonly operations: ReadonlyMap<string, AttachedOperation>
}

export interface AttachedOperation {
  readonly operation: Policy
  readonly input: Policy
  readonly output: Policy
  readonly faults: ReadonlyMap<string, Policy>
}

export function attachedPolicies(wsdl: Wsdl, endpoint: Endpoint, library: PolicyLibrary): Attached {
  wsdl.documents.forEach(refuseInDocument)
  const resolver = library.withDocuments(wsdl.documents)
  const subject = (...sources: (Source | undefined)[]) =>
    distinct(merge(...sources.flatMap((source) => (source ? policiesOn(source, resolver) : []))))
  const ofMessage = ({ sources }: Message) => subject(sources.message, sources.portType, sources.binding)
  const { service, port, binding, portType } = endpoint.sources
  return {
    endpoint: subject(service, port, binding, portType),
    operations: new Map(
      endpoint.operations.map(({ name, sources, input, output, faults }) => [
        name,
        {
          operation: subject(sources.portType, sources.binding),
          input: ofMessage(input),
          output: output ? ofMessage(output) : EMPTY_POLICY,
          faults: new Map(faults.map((fault) => [fault.name, ofMessage(fault)])),
        },
      ]),
    ),
  }
}

function policiesOn(source: Source, resolver: PolicyResolver): Policy[] {
  refuseInside(source)
  const { element, file } = source
  const policies = policyUris(element).map((uri) => {
    const target = resolver.resolve(uri, source)
    return normalize(target.element, target.file, resolver)
  })
  for (const child of element.elements()) {
    if (isExpression(child)) policies.push(normalize(child, file, resolver))
    else if (isAddressingMarker(child) && child.local === 'UsingAddressing') {
      policies.push(usingAddressing({ element: child, file }))
    }
  }
  return policies
}

/** Outside a policy, it is `wsdl:required` that makes addressing a demand and not an offer. */
function usingAddressing({ element: marker, file }: Source): Policy {
  const place = { file, line: marker.line }
  const required = marker.attr('required', WSDL)?.trim() ?? 'false'
  if (!['true', '1', 'false', '0'].includes(required)) {
    const problem = `wsdl:required on <${marker.name}> is ${JSON.stringify(required)}`
    throw new SourceError(place, problem, 'write "true" or "false", in lower case')
  }
  const element = marker.clone()
  element.removeAttr('required', WSDL)
  const using = [
    { ns: element.ns, local: element.local, element, nested: undefined, ignorable: false, place },
  ]
  return { alternatives: required === 'true' || required === '1' ? [using] : [using, []] }
}
