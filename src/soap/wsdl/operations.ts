// Joins a SOAP binding's operations to its port type's: WSDL 1.1, sections 2.4 and 3.
import { SourceError } from '../../xml/index.ts'
import { defaultAction, statedAction } from './actions.ts'
import { type Component, type Components, childrenOf, optional, placeOf, required } from './components.ts'
import { type Message, type Operation, type Source, WSDL } from './model.ts'
import { bodyParts, extensionsIn, headerElements, partElement } from './parts.ts'

export interface BindingContext {
  readonly components: Components
  readonly binding: Component
  readonly portType: Component
  /** The `soap:binding` element. */
  readonly settings: Source
  /** The namespace of this binding's SOAP extensions. */
  readonly soap: string
  /** Collects what is valid WSDL, but more than the gateway can serve. */
  readonly obstacles: SourceError[]
}

export function readOperations(context: BindingContext): Operation[] {
  const { binding, portType, obstacles } = context
  const declared = childrenOf(portType, 'operation')
  const operations = new Map<string, Operation>()
  for (const bound of childrenOf(binding, 'operation')) {
    const name = required(bound, 'name')
    const [abstract, overload] = declared.filter((one) => optional(one, 'name') === name)
    if (!abstract) {
      throw new SourceError(
        placeOf(bound),
        `the port type "${portType.name.local}" has no operation "${name}"`,
        'give the operation the same name in the binding and in the port type',
      )
    }
    if (overload || operations.has(name)) {
      const problem = `more than one operation is named "${name}"`
      obstacles.push(new SourceError(placeOf(overload ?? bound), problem, 'give each operation its own name'))
    }
    const operation = readOperation(name, bound, abstract, context)
    if (operation) operations.set(name, operation)
  }
  return [...operations.values()]
}

function readOperation(
  name: string,
  bound: Source,
  abstract: Source,
  context: BindingContext,
): Operation | undefined {
  const { components, portType, soap } = context
  const [input] = childrenOf(abstract, 'input')
  const [output] = childrenOf(abstract, 'output')
  const first = abstract.element.elements().find((one) => one.is(WSDL, 'input') || one.is(WSDL, 'output'))
  if (!input || input.element !== first) return undefined
  const [settings] = childrenOf(bound, 'operation', soap)
  const style = readStyle(settings && optional(settings, 'style') ? settings : context.settings)

  const read = (declared: Source, binding: Source | undefined, name: string, path = [name]) => {
    const message = components.find('message', declared, 'message')
    checkLiteral(binding, context)
    return {
      name,
      parts: [],
      headers: headerElements(binding, context),
      action: statedAction(declared.element),
      defaultAction: defaultAction(portType.name, path),
      sources: { binding, portType: declared, message },
    }
  }

  const readBody = (declared: Source, defaultName: string, wrapper: string): Message => {
    const [binding] = childrenOf(bound, declared.element.local)
    const common = read(declared, binding, optional(declared, 'name') ?? defaultName)
    const parts = bodyParts(common.sources.message, binding, context)
    if (style === 'document') {
      const elements = parts.map(partElement)
      return { ...common, parts, element: elements[0] }
    }
    const ns = optional(extensionsIn(binding, soap, 'body')[0], 'namespace') ?? portType.name.ns
    return { ...common, parts, element: { ns, local: wrapper } }
  }

  const readFault = (declared: Source): Message => {
    const fault = required(declared, 'name')
    const binding = childrenOf(bound, 'fault').find((one) => optional(one, 'name') === fault)
    const common = read(declared, binding, fault, [name, 'Fault', fault])
    const [part] = childrenOf(common.sources.message, 'part')
    return { ...common, element: part && partElement(part) }
  }

  return {
    name,
    style,
    place: placeOf(bound),
    soapAction: optional(settings, 'soapAction'),
    input: readBody(input, output ? `${name}Request` : name, name),
    output: output && readBody(output, `${name}Response`, `${name}Response`),
    faults: childrenOf(abstract, 'fault').map(readFault),
    sources: { binding: bound, portType: abstract },
  }
}

function readStyle(settings: Source): Operation['style'] {
  const style = optional(settings, 'style') ?? 'document'
  if (style === 'document' || style === 'rpc') return style
  throw new SourceError(placeOf(settings), `the style "${style}" is not known`, 'write "document" or "rpc"')
}

function checkLiteral(bound: Source | undefined, { soap, binding, obstacles }: BindingContext): void {
  const encoded = ['body', 'header', 'fault']
    .flatMap((local) => extensionsIn(bound, soap, local))
    .find((extension) => optional(extension, 'use') === 'encoded')
  if (!encoded) return
  obstacles.push(
    new SourceError(
      placeOf(encoded),
      `the binding "${binding.name.local}" has use="encoded", and only literal messages are supported`,
      'set `wsdlPort` to a port with a literal binding, or have the service publish one',
    ),
  )
}
