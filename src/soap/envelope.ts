import {
  clark,
  type Element,
  type ParseOptions,
  parseXml,
  type Tally,
  toBytes,
  vocabulary,
} from '../xml/index.ts'
import type { MimePart } from './mime.ts'
import { SOAP_VERSIONS, SOAP11, type SoapVersion } from './version.ts'

/** Well-formed XML that is not a SOAP envelope. */
export class EnvelopeError extends Error {
  override readonly name = 'EnvelopeError'
  /** True for an Envelope in a namespace that is neither SOAP 1.1's nor 1.2's. */
  readonly versionMismatch: boolean

  constructor(message: string, versionMismatch = false) {
    super(message)
    this.versionMismatch = versionMismatch
  }
}

const NOTHING_INCLUDED = new Map<never, never>()

/** A SOAP message: a view of one tree, which security processing changes in place. */
export class Envelope {
  readonly version: SoapVersion
  readonly root: Element
  readonly body: Element
  /** The MIME parts that travel beside the XML. `toBytes` leaves them out: see `package.ts`. */
  attachments: readonly MimePart[] = []
  /** The parts that came as XOP, and the elements that now hold their bytes. */
  included: ReadonlyMap<MimePart, readonly Element[]> = NOTHING_INCLUDED
  /** Whether it travels as MTOM: how it came, until a sender decides how it goes on. */
  mtom = false
  /** The actions that its own MIME part stated. */
  actions: readonly string[] = []
  /** What a message that came from outside has used of its limits. */
  tally: Tally | undefined = undefined

  /** Checks the shape: an optional Header, one Body, and nothing else. */
  constructor(root: Element) {
    const version = SOAP_VERSIONS.find(({ ns }) => root.is(ns, 'Envelope'))
    if (!version) {
      throw new EnvelopeError(
        `the root element is ${clark(root)}, not a SOAP Envelope`,
        root.local === 'Envelope',
      )
    }
    const parts = root.elements()
    const header = parts[0]?.is(version.ns, 'Header') ? parts.shift() : undefined
    const [body, extra] = parts
    if (!body) throw new EnvelopeError('the Envelope has no Body')
    if (!body.is(version.ns, 'Body')) throw new EnvelopeError(`<${body.name}> is where the Body should be`)
    if (extra) throw new EnvelopeError(`<${extra.name}> follows the Body`)
    for (const part of [root, header, body]) {
      if (part?.token()) throw new EnvelopeError(`there is text directly inside <${part.name}>`)
    }
    this.version = version
    this.root = root
    this.body = body
  }

  static parse(input: Buffer | string, options: ParseOptions = {}): Envelope {
    return new Envelope(parseXml(input, { ...options, message: true }))
  }

  static create(version: SoapVersion, payload?: Element, headers: readonly Element[] = []): Envelope {
    const soap = vocabulary(version.ns, 'soap')
    return new Envelope(
      soap('Envelope', {}, headers.length > 0 && soap('Header', {}, headers), soap('Body', {}, payload)),
    )
  }

  get header(): Element | undefined {
    return this.root.child(this.version.ns, 'Header')
  }

  /** The Body's first element. */
  get payload(): Element | undefined {
    return this.body.firstElement()
  }

  get isFault(): boolean {
    return this.payload?.is(this.version.ns, 'Fault') ?? false
  }

  headers(): Element[] {
    return this.header?.elements() ?? []
  }

  /** The headers addressed to the final receiver, or to one of the further `actors` that it plays. */
  ownHeaders(actors: readonly string[] = []): Element[] {
    return this.headers().filter((header) => {
      const actor = this.actorOf(header)
      return actor === undefined || this.version.ownActors.includes(actor) || actors.includes(actor)
    })
  }

  actorOf(header: Element): string | undefined {
    return header.attr(this.version.actorAttribute, this.version.ns)?.trim() || undefined
  }

  mustUnderstand(header: Element): boolean {
    const value = header.attr('mustUnderstand', this.version.ns)?.trim()
    return value !== undefined && value !== '0' && value !== 'false'
  }

  addHeader(block: Element, { mustUnderstand = false } = {}): Element {
    let { header } = this
    if (!header) {
      header = vocabulary(this.version.ns, this.root.prefix)('Header')
      this.root.prepend(header)
    }
    header.append(block)
    if (mustUnderstand) this.setMustUnderstand(block)
    return block
  }

  setMustUnderstand(block: Element): void {
    block.setAttr(
      'mustUnderstand',
      this.version === SOAP11 ? '1' : 'true',
      this.version.ns,
      this.root.prefix || 'soap',
    )
  }

  /** Removes header blocks, and the Header itself if that leaves it empty. */
  removeHeaders(blocks: Iterable<Element>): void {
    const { header } = this
    if (!header) return
    const gone = new Set<unknown>(blocks)
    header.setNodes(header.nodes().filter((node) => !gone.has(node)))
    if (!header.firstElement()) header.remove()
  }

  toBytes(): Buffer {
    return toBytes(this.root)
  }
}
