// Checks messages against a WSDL's schemas with libxml2, which is loaded only for a config that asks for this.
import type { XmlDocument, XsdValidator } from 'libxml2-wasm'
import { type Element, type Node, type Place, SourceError, writeNodes } from '../../xml/index.ts'
import type { Envelope } from '../envelope.ts'
import { readFault } from '../fault.ts'
import type { Message, Operation, Wsdl } from './model.ts'
import { CONTENT_NS, LOOSE, type SchemaSet, schemaSetOf } from './schema-set.ts'

type Libxml2 = typeof import('libxml2-wasm')

const SCHEME = 'soapgate-schema:/'
/** SOAP's own attributes may be on any header, whatever its schema says. */
const ENVELOPE_ATTRIBUTE = /The attribute '\{http:[^}]*(soap\/envelope\/|soap-envelope)\}\w+' is not allowed/

let library: Promise<{ libxml2: Libxml2; shelf: InstanceType<Libxml2['XmlBufferInputProvider']> }> | undefined

function loadLibrary() {
  library ??= import('libxml2-wasm').then((libxml2) => {
    const shelf = new libxml2.XmlBufferInputProvider({})
    libxml2.xmlRegisterInputProvider(shelf)
    return { libxml2, shelf }
  })
  return library
}

export class MessageValidator {
  private readonly wsdl: Wsdl
  private readonly place: Place
  private readonly set: SchemaSet
  /** The validator reads from its document, so that is kept too. Both are freed when they are collected. */
  private compiled: { libxml2: Libxml2; validator: XsdValidator; schema: XmlDocument } | undefined

  /** `place` is blamed for a mistake in the schemas. */
  constructor(wsdl: Wsdl, operations: readonly Operation[], place: Place) {
    this.wsdl = wsdl
    this.place = place
    this.set = schemaSetOf(
      wsdl,
      operations.flatMap(({ input, output }) => (output ? [input, output] : input)),
      SCHEME,
    )
  }

  /** Call before the first message. */
  async compile(): Promise<void> {
    const { libxml2, shelf } = await loadLibrary()
    if (this.compiled) return
    const { root, texts, files } = this.set
    for (const [address, text] of texts) shelf.addBuffer(address, Buffer.from(text))
    try {
      const schema = libxml2.XmlDocument.fromString(root, { url: `${SCHEME}root` })
      this.compiled = { libxml2, schema, validator: libxml2.XsdValidator.fromDoc(schema) }
    } catch (error) {
      if (!(error instanceof libxml2.XmlLibError)) throw error
      const { message, file = '' } = error.details.find(({ level }) => level > 1) ?? {
        message: error.message,
      }
      const missing = this.wsdl.missing.map(({ location }) => location).join(', ')
      throw new SourceError(
        this.place,
        `the schemas in ${files.get(file) ?? this.wsdl.documents[0]?.file} cannot be used for validation: ${message.trim()}`,
        missing ? `save a copy of ${missing} beside the WSDL` : 'correct the schema, or set "validate: none"',
      )
    } finally {
      for (const address of texts.keys()) shelf.removeBuffer(address)
    }
  }

  /** The element and the rule that it breaks, or undefined for a valid message. It quotes none of its values. */
  problemIn(envelope: Envelope, operation: Operation, direction: 'request' | 'reply'): string | undefined {
    const message = direction === 'request' ? operation.input : operation.output
    const headers = envelope
      .headers()
      .filter((one) => message?.headers.some(({ ns, local }) => one.is(ns, local)))
    const inHeaders = headers.length > 0 ? this.check(LOOSE, headers, 'Header') : undefined
    if (inHeaders) return inHeaders
    if (envelope.isFault) {
      const detail = readFault(envelope)?.detail
      return detail && this.check(LOOSE, [detail], 'detail')
    }
    return message && this.problemInBody(envelope, message, operation.style)
  }

  private problemInBody({ body, payload }: Envelope, message: Message, style: Operation['style']) {
    const { element } = message
    if (element && !payload?.is(element.ns, element.local))
      return `the Body has ${payload ? `{${payload.ns}}${payload.local}` : 'nothing'}, where {${element.ns}}${element.local} is expected`
    if (style === 'rpc' && body.elements().length > 1) return 'the Body has more than its wrapper'
    const holder = style === 'rpc' ? (payload as Element) : body
    return this.check(this.set.contents.get(message) as string, holder.nodes(), holder.local)
  }

  private check(content: string, nodes: readonly Node[], holder: string): string | undefined {
    if (!this.compiled) throw new Error('The schemas are not compiled.')
    const { libxml2, validator } = this.compiled
    const chunks = [Buffer.from(`<soapgate:${content} xmlns:soapgate="${CONTENT_NS}">`)]
    writeNodes(nodes, (chunk) => chunks.push(Buffer.from(chunk)))
    chunks.push(Buffer.from(`</soapgate:${content}>`))
    let document: XmlDocument | undefined
    try {
      // Our own parser has applied the limits.
      document = libxml2.XmlDocument.fromBuffer(Buffer.concat(chunks), {
        option: libxml2.ParseOption.XML_PARSE_HUGE,
      })
      validator.validate(document)
      return undefined
    } catch (error) {
      if (!(error instanceof libxml2.XmlLibError)) throw error
      if (!document) return 'the message cannot be read for validation'
      const excused = (text: string) => holder === 'Header' && ENVELOPE_ATTRIBUTE.test(withoutValue(text))
      const problems = error.details.map(({ message }) => message).filter((one) => !excused(one))
      if (problems.length === 0 && error.details.length > 0) return undefined
      const first = withoutValue(problems[0] ?? 'validation failed').replace(
        `{${CONTENT_NS}}${content}`,
        holder,
      )
      return problems.length > 1 ? `${first} (and ${problems.length - 1} more)` : first
    } finally {
      document?.dispose()
    }
  }
}

/** libxml2 quotes the value that it refuses, which may have been encrypted and must not reach a log. */
function withoutValue(text: string): string {
  const [, head = '', rule = ''] =
    /^(Element '[^']*'(?:, attribute '[^']*')?: (?:\[facet '\w+'\] )?)?(.*)$/s.exec(text.trim()) ?? []
  const hidden = rule
    .replace(/^(?:The (?:\w+ )?value )?'(?:.*' (?=(?:is|has|must|does|was|of) )|.*)/s, 'The value ')
    .replace(
      /\['.*/s,
      (rest) => `[…]${/\] in .*$/.exec(rest.slice(rest.lastIndexOf(']')))?.[0].slice(1) ?? ''}`,
    )
  return head + hidden
}
