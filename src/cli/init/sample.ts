// A plain request for an operation, with the elements that its schema requires and values of the right form.
import { Envelope } from '../../soap/envelope.ts'
import { SOAP11 } from '../../soap/version.ts'
import { type Endpoint, type Operation, WSDL, type Wsdl, XSD } from '../../soap/wsdl/index.ts'
import { type Element, type QName, toPrettyXml, vocabulary } from '../../xml/index.ts'

/** Types can hold themselves, and each other many times over. */
const MOST_STEPS = 1000
const MOST_DEPTH = 12

const VALUES: readonly (readonly [RegExp, string])[] = [
  [/^boolean$/, 'false'],
  [/^dateTime$/, '2030-01-01T00:00:00Z'],
  [/^date$/, '2030-01-01'],
  [/^time$/, '00:00:00'],
  [/^duration$/, 'P1D'],
  [/^(negative|nonPositive)Integer$/, '-1'],
  [/(int|integer|long|short|byte|decimal|float|double)$/i, '1'],
  [/Binary$/, 'AAAA'],
  [/^anyURI$/, 'urn:example'],
]

export function sampleRequest(wsdl: Wsdl | undefined, endpoint: Endpoint | undefined): string {
  const operation = endpoint && sampleOperation(endpoint)
  const payload =
    wsdl && operation ? new Sampler(wsdl).payloadOf(operation) : vocabulary('urn:example', 'm')('ping')
  return `${toPrettyXml(Envelope.create(endpoint?.version ?? SOAP11, payload).root).trimEnd()}\n`
}

/** One with a reply shows more. */
export const sampleOperation = ({ operations }: Endpoint) =>
  operations.find(({ output }) => output) ?? operations[0]

class Sampler {
  private readonly schemas: Element[]
  private readonly prefixes = new Map<string, string>([['', '']])
  private steps = 0
  private depth = 0

  constructor({ documents }: Wsdl) {
    this.schemas = documents.flatMap(({ root }) => root.descendants(XSD, 'schema'))
  }

  payloadOf({ style, input }: Operation): Element | undefined {
    if (!input.element) return undefined
    if (style === 'document') return this.declared(input.element)
    const wrapper = this.create(input.element)
    for (const part of input.sources.message.element.children(WSDL, 'part')) {
      if (!nameIn(part, 'type')) continue
      const accessor = this.create({ ns: '', local: part.attr('name')?.trim() ?? 'part' })
      this.fillFromType(accessor, nameIn(part, 'type'))
      wrapper.append(accessor)
    }
    return wrapper
  }

  private create({ ns, local }: QName): Element {
    if (!this.prefixes.has(ns)) this.prefixes.set(ns, `m${this.prefixes.size}`)
    return vocabulary(ns, this.prefixes.get(ns) as string)(asName(local))
  }

  /** A schema with no namespace takes that of the one that includes it. */
  private find(kind: string, { ns, local }: QName): Element | undefined {
    return this.schemas
      .filter((schema) => (schema.attr('targetNamespace') ?? ns) === ns)
      .flatMap((schema) => schema.children(XSD, kind))
      .find((one) => one.attr('name') === local)
  }

  private declared(name: QName): Element {
    const element = this.create(name)
    const declaration = this.find('element', name)
    if (declaration) this.fillFromDeclaration(element, declaration)
    return element
  }

  private fillFromDeclaration(element: Element, declaration: Element): void {
    const fixed = declaration.attr('fixed')
    const inline = declaration.child(XSD, 'complexType') ?? declaration.child(XSD, 'simpleType')
    if (fixed !== undefined) element.append(fixed)
    else if (inline) this.fill(element, inline)
    else this.fillFromType(element, nameIn(declaration, 'type'))
  }

  private fillFromType(element: Element, type: QName | undefined): void {
    if (!type || type.local === 'anyType') return
    if (type.ns === XSD) element.append(VALUES.find(([name]) => name.test(type.local))?.[1] ?? 'text')
    else this.fill(element, this.find('complexType', type) ?? this.find('simpleType', type))
  }

  private fill(element: Element, node: Element | undefined): void {
    if (node?.ns !== XSD || ++this.steps > MOST_STEPS || this.depth > MOST_DEPTH) return
    const { local } = node
    const reference = nameIn(node, 'ref')
    const name = node.attr('name')?.trim()
    // Many toolkits mark every element as optional, so those of the payload itself are always shown.
    if (node.attr('minOccurs') === '0' && this.depth > 0) return
    if (local === 'element') {
      this.depth++
      if (reference) element.append(this.declared(reference))
      else if (name) {
        const child = this.create({ ns: namespaceOf(node), local: name })
        this.fillFromDeclaration(child, node)
        element.append(child)
      }
      this.depth--
    } else if (local === 'attribute') {
      if (!name || node.attr('use') !== 'required') return
      const value = this.create({ ns: '', local: name })
      this.fillFromDeclaration(value, node)
      element.setAttr(value.local, value.text())
    } else if (reference) {
      this.fill(element, this.find(local, reference))
    } else if (local === 'choice') {
      this.fill(
        element,
        node.elements().find((one) => one.local !== 'annotation'),
      )
    } else if (local === 'restriction' && node.parent?.local !== 'complexContent') {
      const value = (node.child(XSD, 'enumeration') ?? node.child(XSD, 'minInclusive'))?.attr('value')
      if (value === undefined) this.fillFromType(element, nameIn(node, 'base'))
      else element.append(value)
    } else {
      if (local === 'extension') this.fillFromType(element, nameIn(node, 'base'))
      for (const child of node.elements()) this.fill(element, child)
    }
  }
}

/** Nothing has checked that a schema's names are XML names, and the writer does not escape one. */
const asName = (text: string) => text.replace(/^[^\p{L}_]|[^\p{L}\p{M}\p{Nd}_.-]/gu, '_')

function nameIn(element: Element, attribute: string): QName | undefined {
  const value = element.attr(attribute)?.trim()
  return value ? element.resolve(value) : undefined
}

function namespaceOf(declaration: Element): string {
  let schema = declaration
  while (schema.parent && !schema.is(XSD, 'schema')) schema = schema.parent
  const form = declaration.attr('form') ?? schema.attr('elementFormDefault')
  return form === 'qualified' ? (schema.attr('targetNamespace') ?? '') : ''
}
