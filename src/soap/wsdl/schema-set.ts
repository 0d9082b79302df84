// Gathers a WSDL's schemas, inline and imported, into documents that refer only to each other, and adds an element for
// the content of each message.
import { type Element, toXml, vocabulary, XML_NS } from '../../xml/index.ts'
import { SOAP11 } from '../version.ts'
import { optional, qualified, required } from './components.ts'
import { type Message, type Source, WSDL, type Wsdl, XSD } from './model.ts'

export const CONTENT_NS = 'urn:soapgate:content'
/** Holds anything, and checks whatever the schemas declare. */
export const LOOSE = 'loose'

const xs = vocabulary(XSD, 'xs')

/** Attributes that schemas borrow from these two without bringing a copy. */
const WELL_KNOWN: Readonly<Record<string, readonly string[]>> = {
  [XML_NS]: ['lang', 'space', 'base', 'id'],
  [SOAP11.ns]: ['mustUnderstand', 'actor', 'encodingStyle'],
}

export interface SchemaSet {
  readonly root: string
  readonly texts: ReadonlyMap<string, string>
  /** The file that a document came from. */
  readonly files: ReadonlyMap<string, string>
  /** The name of the element in `CONTENT_NS` whose children are those of the Body, or of the rpc wrapper. */
  readonly contents: ReadonlyMap<Message, string>
}

const targetOf = (schema: Element) => schema.attr('targetNamespace')?.trim() ?? ''
const newSchema = (ns: string, ...children: Element[]) =>
  xs('schema', ns ? { targetNamespace: ns } : {}, children)

/** `scheme` begins the address of every document. */
export function schemaSetOf(wsdl: Wsdl, messages: readonly Message[], scheme: string): SchemaSet {
  const sources = schemasIn(wsdl)
  const addresses = new Map(sources.map(({ element }, at) => [element, `${scheme}part-${at}`]))
  const linkedBy = (link: Element) => wsdl.imports.get(link)?.root
  const included = new Set([...wsdl.imports.keys()].filter(({ local }) => local !== 'import').map(linkedBy))
  // libxml2 takes one document for each namespace, so that one includes all of the namespace's schemas.
  const wholes = new Map<string, Element>()
  const seen = new Set<string>()
  for (const { element } of sources) {
    const [ns, text] = [targetOf(element), toXml(element)]
    if (seen.has(text) || (ns === '' && included.has(element))) continue
    seen.add(text)
    const redefined = [...wsdl.imports.keys()].some(
      (one) => one.local === 'redefine' && linkedBy(one) === element,
    )
    const whole = wholes.get(ns) ?? newSchema(ns)
    wholes.set(
      ns,
      redefined ? whole : whole.append(xs('include', { schemaLocation: addresses.get(element) as string })),
    )
  }
  for (const [ns, names] of Object.entries(WELL_KNOWN))
    if (!wholes.has(ns)) wholes.set(ns, newSchema(ns, ...names.map((name) => xs('attribute', { name }))))
  const namespaces = [...wholes.keys()]
  // Inline schemas often use each other with no import, or with one that has no location.
  const importsFor = (own: string) =>
    namespaces.flatMap((namespace, at) =>
      namespace === own
        ? []
        : xs('import', { ...(namespace && { namespace }), schemaLocation: `${scheme}all-${at}` }),
    )

  const texts = new Map(Array.from(wholes.values(), (whole, at) => [`${scheme}all-${at}`, toXml(whole)]))
  const files = new Map<string, string>()
  for (const { element, file } of sources) {
    const copy = element.clone()
    for (const [prefix, ns] of element.scope()) copy.declare(prefix, ns)
    const links = element.elements()
    copy.elements().forEach((child, at) => {
      const target = linkedBy(links[at] as Element)
      if (child.is(XSD, 'import') || (child.attr('schemaLocation') !== undefined && !target)) child.remove()
      else if (target) child.setAttr('schemaLocation', addresses.get(target) as string)
    })
    texts.set(addresses.get(element) as string, toXml(copy.prepend(...importsFor(targetOf(element)))))
    files.set(addresses.get(element) as string, file)
  }
  const contents = new Map(messages.map((message, at) => [message, `message-${at}`]))
  const holder = (name: string, particles: Element[]) =>
    xs('element', { name }, xs('complexType', {}, xs('sequence', {}, particles)))
  const root = newSchema(
    CONTENT_NS,
    ...importsFor(CONTENT_NS),
    holder(LOOSE, [xs('any', { processContents: 'lax', minOccurs: '0', maxOccurs: 'unbounded' })]),
    ...Array.from(contents, ([{ parts }, name]) => holder(name, parts.map(particleOf))),
  )
  return { root: toXml(root), texts, files, contents }
}

function schemasIn({ documents }: Wsdl): Source[] {
  return documents.flatMap(({ file, root }) =>
    (root.is(XSD, 'schema')
      ? [root]
      : root.children(WSDL, 'types').flatMap((one) => one.children(XSD, 'schema'))
    ).map((element) => ({ element, file })),
  )
}

function particleOf(part: Source): Element {
  const byElement = optional(part, 'element') !== undefined
  const { ns, local } = qualified(part, byElement ? 'element' : 'type')
  const name = ns ? `p:${local}` : local
  const particle = xs('element', byElement ? { ref: name } : { name: required(part, 'name'), type: name })
  return ns ? particle.declare('p', ns) : particle
}
