// Writes policies into a draft as WCF and Metro do: at the top level, referenced from the binding.
import { type Endpoint, type Message, WSDL_SOAP } from '../../soap/wsdl/index.ts'
import { type Element, vocabulary } from '../../xml/index.ts'
import { isEmptyPolicy, type Policy, policyKey, sourceVersion, toElement } from '../algebra/index.ts'
import { SP_11 } from '../security/names.ts'
import type { Attached } from './attached.ts'
import { addChild, type Draft } from './draft.ts'

export function embedPolicies(draft: Draft, endpoints: readonly Endpoint[], attached: Attached): void {
  const policies = [
    attached.endpoint,
    ...[...attached.operations.values()].flatMap(({ operation, input, output, faults }) => [
      operation,
      input,
      output,
      ...faults.values(),
    ]),
  ]
  // The schema of WS-SecurityPolicy 1.1 nests only WS-Policy 1.2.
  const hasSp11 = policies.some(({ alternatives }) => alternatives.flat().some(({ ns }) => ns === SP_11))
  const version = hasSp11 ? '1.2' : sourceVersion(policies)
  /** For each document, the reference to each policy that it has, by the policy's key. */
  const references = new Map<Element, Map<string, Element>>()
  const ids = new Set<string>()

  const define = (root: Element, policy: Policy, names: readonly string[]): Element => {
    const stem = [...names, 'policy'].join('_').replace(/[^\w.-]|^[\d.-]/g, '_')
    let id = stem
    for (let count = 2; ids.has(id); count++) id = `${stem}${count}`
    ids.add(id)
    const element = toElement(policy, { version, id, compact: true })
    if (root.lookup('wsp') === undefined) root.declare('wsp', element.ns)
    root.append(element)
    return vocabulary(element.ns, 'wsp')('PolicyReference', { URI: `#${id}` })
  }

  // Several ports may have the same binding.
  for (const endpoint of new Map(endpoints.map((one) => [one.sources.binding.element, one])).values()) {
    const binding = draft.copyOf(endpoint.sources.binding.element)
    const root = binding.parent as Element
    const known = references.get(root) ?? new Map<string, Element>()
    references.set(root, known)

    const attach = (policy: Policy | undefined, subject: () => Element, ...names: string[]) => {
      if (!policy || isEmptyPolicy(policy)) return
      const key = policyKey(policy)
      const reference = known.get(key) ?? define(root, policy, [endpoint.binding.local, ...names])
      known.set(key, reference)
      subject().prepend(reference.clone())
    }

    attach(attached.endpoint, () => binding)
    for (const { name, sources, input, output, faults } of endpoint.operations) {
      const own = attached.operations.get(name)
      const operation = draft.copyOf(sources.binding.element)
      const bound = (message: Message) => () =>
        message.sources.binding
          ? draft.copyOf(message.sources.binding.element)
          : bindMessage(operation, message, WSDL_SOAP[endpoint.version.name])
      attach(own?.operation, () => operation, name)
      attach(own?.input, bound(input), name, 'input')
      if (output) attach(own?.output, bound(output), name, 'output')
      for (const fault of faults) attach(own?.faults.get(fault.name), bound(fault), name, fault.name)
    }
  }
}

/** Bindings often leave out a fault that the port type has, and a policy for it needs a place. */
function bindMessage(operation: Element, { name, sources }: Message, ns: string): Element {
  const soap = vocabulary(ns, operation.parent?.child(ns, 'binding')?.prefix ?? 'soap')
  const { local } = sources.portType.element
  return local === 'fault'
    ? addChild(operation, local, name).append(soap('fault', { name, use: 'literal' }))
    : addChild(operation, local).append(soap('body', { use: 'literal' }))
}
