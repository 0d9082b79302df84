import type { Binary } from './binary.ts'
import { escapeAttribute, escapeText } from './escape.ts'
import type { Plain } from './plain.ts'
import type { Attribute, Declaration } from './tree.ts'

/** Receives the text in pieces, none of which ends inside a character. */
export type Sink = (text: string) => void

const CHUNK = 16 * 1024

const asItIs = (text: string) => text

/** What the two writers share: text gathered into chunks, and the namespaces that it has declared. */
export class Output {
  private readonly sink: Sink
  private readonly takeBinary: ((value: Binary) => void) | undefined
  private readonly declared = new Map<string, string | undefined>([['', '']])
  private readonly undo: (string | undefined)[] = []
  /** A canonical form declares the same namespace again on each sibling. */
  private lastNs = { raw: '', escaped: '' }
  text = ''

  constructor(sink: Sink, takeBinary?: (value: Binary) => void) {
    this.takeBinary = takeBinary
    this.sink = sink
  }

  /** Whether the output has yet to declare this binding. */
  lacks(prefix: string, ns: string): boolean {
    return this.declared.get(prefix) !== ns && prefix !== 'xml'
  }

  declare({ prefix, ns }: Declaration): void {
    if (!this.lacks(prefix, ns)) return
    this.undo.push(this.declared.get(prefix), prefix)
    this.declared.set(prefix, ns)
    if (ns !== this.lastNs.raw) this.lastNs = { raw: ns, escaped: escapeAttribute(ns) }
    this.text += `${prefix === '' ? ' xmlns' : ` xmlns:${prefix}`}="${this.lastNs.escaped}"`
  }

  /** Makes the next declaration of the default namespace appear, even an empty one. */
  forgetDefault(): void {
    this.declared.delete('')
  }

  attribute({ prefix, local, value }: Attribute): void {
    this.text += `${prefix === '' ? ' ' : ` ${prefix}:`}${local}="`
    this.characters(value, escapeAttribute)
    this.text += '"'
    if (this.text.length >= CHUNK) this.flush()
  }

  /** A long value goes out in pieces, so that it is never copied whole. */
  characters(text: string, escaped = escapeText): void {
    let from = 0
    while (text.length - from > CHUNK) {
      const isHalf = (text.charCodeAt(from + CHUNK) & 0xfc00) === 0xdc00
      const to = from + CHUNK + Number(isHalf)
      this.text += escaped(text.slice(from, to))
      this.flush()
      from = to
    }
    this.text += escaped(from === 0 ? text : text.slice(from))
  }

  plain({ markup }: Plain): void {
    this.characters(markup, asItIs)
    if (this.text.length >= CHUNK) this.flush()
  }

  binary(value: Binary): void {
    if (this.takeBinary && value.length >= CHUNK) {
      this.flush()
      this.takeBinary(value)
      return
    }
    for (const piece of value.base64()) {
      this.text += piece
      if (this.text.length >= CHUNK) this.flush()
    }
  }

  /** Starts an element's scope. Pass the result to `leave`. */
  enter(): number {
    return this.undo.length
  }

  leave(mark: number): void {
    while (this.undo.length > mark) this.declared.set(this.undo.pop() as string, this.undo.pop())
    if (this.text.length >= CHUNK) this.flush()
  }

  flush(): void {
    this.sink(this.text)
    this.text = ''
  }
}
