import { type SaxesOptions, SaxesParser } from 'saxes'
import { abridge } from './bulk.ts'
import { decodeText } from './decode.ts'
import { XmlError, type XmlProblem } from './errors.ts'
import { flat } from './escape.ts'
import { DEFAULT_XML_LIMITS, WEIGHTS, type XmlLimits } from './limits.ts'
import { Plain, PlainReader, STRETCH } from './plain.ts'
import { type Listener, scan } from './scan.ts'
import { survey } from './survey.ts'
import { type Attribute, type Declaration, Element, Markup, NONE, type Node, XML_NS } from './tree.ts'

const XMLNS_NS = 'http://www.w3.org/2000/xmlns/'
const DECLARATION = /^<\?xml\s[^<>]*\?>/
const NOT_NAME_START = /^[-.0-9\u00b7\u203f\u2040]|^[\u0300-\u036f]/

/** The weight of nodes that a tally is told of at a time. */
const BATCH = 32 * 1024
const SURVEYED_FROM = 2 * 2 ** 20
const MAX_SHARED_NAMES = 10_000

export interface ParseOptions {
  readonly limits?: XmlLimits
  /** The transport's word on the encoding of the bytes. */
  readonly charset?: string | undefined
  /**
   * Reads a SOAP message: processing instructions are refused, as SOAP demands, and comments are dropped,
   * because no signature covers them and one in the middle of a value can mislead a backend.
   */
  readonly message?: boolean
}

/** Parses a document and returns its root element. */
export function parseXml(input: Buffer | string, options: ParseOptions = {}): Element {
  const nodes = read(input, undefined, options)
  const root = nodes.find((node) => node instanceof Element)
  if (!root) throw new XmlError('malformed', 'there is no root element')
  return root
}

/** A document's root element, with the comments and instructions around it. */
export const parseDocument = (input: Buffer, options: ParseOptions): Node[] => read(input, undefined, options)

/** Parses element content, such as decrypted text, with the prefixes and the depth that `context` has. */
export function parseFragment(input: Buffer | string, context: Element, options: ParseOptions = {}): Node[] {
  return read(input, context, options)
}

function read(input: Buffer | string, context: Element | undefined, options: ParseOptions): Node[] {
  const short = options.message && typeof input !== 'string' ? abridge(input) : undefined
  if (!short) return readWhole(input, context, options)
  try {
    const text = decodeText(short.bytes, options.charset)
    if (short.isIntact(text)) return short.restore(readWhole(text, context, options))
  } catch (error) {
    // Only the whole text can say where the mistake is.
    if (!(error instanceof XmlError) || error.problem === 'limit') throw error
  }
  return readWhole(input, context, options)
}

function readWhole(input: Buffer | string, context: Element | undefined, options: ParseOptions): Node[] {
  // saxes would join half a character to whatever follows it. Decoded bytes cannot hold one.
  if (typeof input === 'string' && /\p{Surrogate}/u.test(input)) {
    throw new XmlError('malformed', 'the text holds half of a surrogate pair')
  }
  const whole = typeof input === 'string' ? input : decodeText(input, options.charset)
  // Some stacks begin the text that they encrypt with a declaration.
  const text = context ? whole.replace(DECLARATION, '') : whole
  // Only saxes counts lines, which a file's elements need and a message's do not.
  const scanned = options.message ? new TreeBuilder(options, context).scan(text) : 0
  return typeof scanned === 'number' ? new TreeBuilder(options, context, scanned).tokenize(text) : scanned
}

/**
 * saxes' `on` adds a property for each handler, and with as many as we need V8 turns the parser into a
 * dictionary, which makes it several times slower. Declared here, they are part of its shape from the start.
 */
class Tokenizer extends SaxesParser<{ xmlns: false }> {
  constructor(options: SaxesOptions & { xmlns: false }) {
    super(options)
    const slots = this as unknown as Record<string, undefined>
    slots.errorHandler = undefined
    slots.doctypeHandler = undefined
    slots.openTagStartHandler = undefined
    slots.attributeHandler = undefined
    slots.openTagHandler = undefined
    slots.closeTagHandler = undefined
    slots.textHandler = undefined
    slots.cdataHandler = undefined
    slots.commentHandler = undefined
    slots.piHandler = undefined
  }

  /** saxes adds to a value at each reference or line end, so a long one is joined up on the way. */
  read(text: string): void {
    const step = Math.max(2 ** 19, Math.ceil(text.length / 48))
    for (let at = 0; at < text.length; at += step) {
      this.write(text.slice(at, at + step))
      flat(Reflect.get(this, 'text'))
    }
    this.close()
  }
}

/** Builds the tree from tokens. Namespaces are resolved here, which costs far less than saxes' way. */
class TreeBuilder implements Listener {
  private parser: Tokenizer | undefined = undefined
  private readonly fragment: boolean
  private readonly context: Element | undefined
  private readonly plain: PlainReader
  private readonly options: ParseOptions
  private readonly limits: XmlLimits
  private readonly bindings: Map<string, string | undefined>
  /** The bindings that open elements have hidden, to be restored as they close. */
  private readonly hidden: (string | undefined)[] = []
  /** The children read so far of all open elements; `starts` has where each one's begin. */
  private readonly nodes: (Node | Plain)[] = []
  private readonly starts: number[] = []
  private readonly names = new Map<string, readonly [string, string]>()
  private readonly written: { name: string; value: string }[] = []
  private numbers: Map<string, number> | undefined = undefined
  private current: Element | undefined = undefined
  private depth = 0
  /** The depth of the payload that is open, or 0. */
  private payload = 0
  private elements: number
  private attributes: number
  private readonly outerNamespaces: number
  private line = 1
  private weight = 0
  /** The weight that the tally has been told of. An attempt that was given up has paid for the next. */
  private told: number

  constructor(options: ParseOptions, context: Element | undefined, told = 0) {
    this.options = options
    this.limits = options.limits ?? DEFAULT_XML_LIMITS
    this.bindings = context?.scope() ?? new Map()
    this.outerNamespaces = this.bindings.size
    this.bindings.set('xml', XML_NS)
    this.elements = this.limits.tally?.elements ?? 0
    this.attributes = this.limits.tally?.attributes ?? 0
    this.told = told
    for (let at = context; at; at = at.parent) this.depth++
    this.fragment = context !== undefined
    this.context = context
    this.plain = new PlainReader(this.limits)
  }

  /** Unless the text is both ordinary and right, this gives up, and returns the weight that it has told of. */
  scan(text: string): Node[] | number {
    if (text.length >= SURVEYED_FROM) this.foresee(text)
    try {
      return scan(text, this.fragment, this) ? this.result() : this.told
    } catch (error) {
      // To say where a limit was passed is not worth a second and slower reading.
      if (error instanceof XmlError && error.problem !== 'limit') return this.told
      throw error
    }
  }

  tokenize(text: string): Node[] {
    const { fragment } = this
    this.parser = new Tokenizer({ xmlns: false, fragment, defaultXMLVersion: '1.0', forceXMLVersion: true })
    this.listen(this.parser)
    this.parser.read(text)
    return this.result()
  }

  private foresee(text: string): void {
    const { elements, attributes, depth, width, longName } = survey(text, this.limits)
    if (longName) this.refuseName()
    this.checkElements(this.depth + depth, this.elements + elements)
    this.checkAttributes(width, this.attributes + attributes)
    this.told = elements * WEIGHTS.element + attributes * WEIGHTS.attribute
    this.limits.tally?.take?.(this.told, this.fragment)
  }

  private checkElements(reached: number, count: number): void {
    const { depth, elements } = this.limits
    if (reached > depth) this.fail('limit', `elements are nested more than ${depth} deep`)
    if (count > elements) this.fail('limit', `there are more than ${elements} elements`)
  }

  private checkAttributes(width: number, count: number): void {
    const { attributes, elements } = this.limits
    if (width > attributes) this.fail('limit', `an element has more than ${attributes} attributes`)
    if (count > elements) this.fail('limit', `there are more than ${elements} attributes`)
  }

  private refuseName(): never {
    this.fail('limit', `a name has more than ${this.limits.names} characters`)
  }

  private result(): Node[] {
    const { tally } = this.limits
    this.weigh(0, 0)
    if (tally) Object.assign(tally, { elements: this.elements, attributes: this.attributes })
    return this.nodes as Node[]
  }

  private weigh(weight: number, batch = BATCH): void {
    this.weight += weight
    if (this.weight <= this.told + batch) return
    this.limits.tally?.take?.(this.weight - this.told, this.fragment)
    this.told = this.weight
  }

  private listen(parser: Tokenizer): void {
    parser.on('error', (error) => this.fail('malformed', error.message.replace(/^\d+:\d+: |\.$/g, '')))
    parser.on('doctype', () => this.fail('doctype', 'a DTD is not allowed'))
    parser.on('opentagstart', () => {
      // The character that ended the name has been read, and may have been a line break.
      this.line = parser.column === 0 ? parser.line - 1 : parser.line
    })
    parser.on('attribute', ({ name, value }) => this.attribute(name, flat(value)))
    parser.on('opentag', (tag) => this.open(tag.name))
    parser.on('closetag', () => this.close())
    parser.on('text', (text) => this.text(flat(text)))
    parser.on('cdata', (text) => this.text(flat(text)))
    parser.on('comment', (text) => {
      if (!this.options.message) this.markup('comment', `<!--${flat(text)}-->`)
    })
    parser.on('processinginstruction', ({ target, body }) => {
      if (this.options.message) this.fail('malformed', 'SOAP does not allow processing instructions')
      if (target.includes(':')) this.fail('malformed', `the instruction "${target}" has a colon in its name`)
      this.markup('instruction', body ? `<?${target} ${flat(body)}?>` : `<?${target}?>`)
    })
  }

  private markup(kind: Markup['kind'], source: string): void {
    this.weigh(WEIGHTS.element)
    this.nodes.push(new Markup(kind, source))
  }

  private fail(problem: XmlProblem, message: string): never {
    throw new XmlError(problem, message, this.parser?.line, this.parser?.column)
  }

  attribute(name: string, value: string): void {
    this.checkAttributes(this.written.push({ name, value }), ++this.attributes)
    this.weigh(WEIGHTS.attribute)
  }

  text(text: string): void {
    const last = this.nodes.length - 1
    const previous = this.nodes[last]
    this.weigh(WEIGHTS.text)
    if (typeof previous === 'string') this.nodes[last] = previous + text
    else if (text !== '') this.nodes.push(text)
  }

  pass(source: string, from: number, open: (string | number)[]): number {
    const { current, plain } = this
    if (this.payload === 0 || !current) return from
    for (let at = from; ; ) {
      const outside = this.depth - open.length
      const end = plain.read(source, at, current.prefix, open, this.limits.depth - outside)
      if (end === at) return at
      const { elements, attributes, texts } = plain
      this.depth = outside + open.length
      this.elements += elements
      this.attributes += attributes
      this.checkElements(this.depth, this.elements)
      this.checkAttributes(0, this.attributes)
      // It is weighed as nodes, since nothing asks for room when it becomes them.
      this.weigh(elements * WEIGHTS.element + attributes * WEIGHTS.attribute + texts * WEIGHTS.text)
      this.nodes.push(new Plain(source.slice(at, end)))
      current.folded = true
      if (end - at < STRETCH) return end
      at = end
    }
  }

  open(name: string): void {
    this.checkElements(++this.depth, ++this.elements)
    this.weigh(WEIGHTS.element)
    const decls = this.written.length > 0 ? this.bindDeclarations() : NONE
    const [prefix, local] = this.split(name)
    const element = new Element(this.namespaceOf(prefix), prefix, local, this.line)
    element.decls = decls
    if (this.written.length > decls.length) element.attrs = this.readAttributes()
    if (this.written.length > 0) this.written.length = 0
    element.up = this.current
    if (this.payload === 0 && (this.current ?? this.context)?.local === 'Body' && local !== 'EncryptedData')
      this.payload = this.depth
    this.current = element
    this.starts.push(this.nodes.push(element))
  }

  close(): void {
    const element = this.current as Element
    const start = this.starts.pop() as number
    // An array of exactly the right size: one grown by `push` would reserve room for 17 children.
    if (this.nodes.length > start) element.kids = this.nodes.splice(start)
    for (let at = element.decls.length - 1; at >= 0; at--) {
      this.bindings.set((element.decls[at] as Declaration).prefix, this.hidden.pop())
    }
    this.current = element.up
    if (this.depth-- === this.payload) this.payload = 0
  }

  private bindDeclarations(): readonly Declaration[] {
    let decls: Declaration[] | undefined
    for (const { name, value: ns } of this.written) {
      if (!isDeclaration(name)) continue
      const prefix = name === 'xmlns' ? '' : this.split(name)[1]
      if (prefix !== '' && ns.trim() === '')
        this.fail('malformed', `the prefix "${prefix}" is bound to nothing`)
      if (prefix === 'xmlns' || ns === XMLNS_NS || (prefix === 'xml') !== (ns === XML_NS)) {
        this.fail('malformed', `${name} misuses a reserved prefix or namespace`)
      }
      const { names, namespaces } = this.limits
      if (ns.length > names) this.fail('limit', `a namespace's URI has more than ${names} characters`)
      if (this.hidden.push(this.bindings.get(prefix)) + this.outerNamespaces > namespaces)
        this.fail('limit', `more than ${namespaces} namespace declarations are in scope`)
      this.bindings.set(prefix, ns)
      decls ??= []
      decls.push({ prefix, ns })
    }
    return decls ?? NONE
  }

  private readAttributes(): Attribute[] {
    const attrs: Attribute[] = []
    const locals = this.written.length > 8 ? new Set<string>() : undefined
    for (const { name, value } of this.written) {
      if (isDeclaration(name)) continue
      const [prefix, local] = this.split(name)
      const ns = prefix === '' ? '' : this.namespaceOf(prefix)
      const mayRepeat =
        ns !== '' && (!locals || locals.size === locals.add(`${local} ${this.numberOf(ns)}`).size)
      if (mayRepeat && attrs.some((other) => other.local === local && other.ns === ns)) {
        this.fail('malformed', `duplicate attribute: {${ns}}${local}`)
      }
      attrs.push({ ns, prefix, local, value })
    }
    return attrs.slice()
  }

  /** A short stand-in for a URI. */
  private numberOf(ns: string): number {
    this.numbers ??= new Map()
    if (!this.numbers.has(ns)) this.numbers.set(ns, this.numbers.size)
    return this.numbers.get(ns) as number
  }

  private namespaceOf(prefix: string): string {
    const ns = this.bindings.get(prefix)
    if (ns === undefined && prefix !== '') this.fail('malformed', `the prefix "${prefix}" is not declared`)
    return ns ?? ''
  }

  /** Splits a name at its colon. Repeated names share their strings. */
  private split(name: string): readonly [string, string] {
    let parts = this.names.get(name)
    if (parts) return parts
    if (name.length > this.limits.names) this.refuseName()
    this.weigh(WEIGHTS.name)
    const colon = name.indexOf(':')
    const local = name.slice(colon + 1)
    if (colon >= 0 && (colon === 0 || local === '' || local.includes(':') || NOT_NAME_START.test(local))) {
      this.fail('malformed', `"${name}" is not a qualified name`)
    }
    parts = [colon < 0 ? '' : name.slice(0, colon), local]
    if (this.names.size < MAX_SHARED_NAMES) this.names.set(name, parts)
    return parts
  }
}

function isDeclaration(name: string): boolean {
  return name.startsWith('xmlns') && (name.length === 5 || name[5] === ':')
}
