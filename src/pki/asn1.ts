import forge from 'node-forge'

/** Identifier octets: class, constructed bit and number together. */
export const Tag = {
  boolean: 0x01,
  integer: 0x02,
  bits: 0x03,
  octets: 0x04,
  null: 0x05,
  oid: 0x06,
  utf8: 0x0c,
  printable: 0x13,
  teletex: 0x14,
  ia5: 0x16,
  utcTime: 0x17,
  generalizedTime: 0x18,
  general: 0x1b,
  bmp: 0x1e,
  sequence: 0x30,
  set: 0x31,
} as const

const CONSTRUCTED = 0x20
const CONTEXT = 0x80
const TIME = /^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)(?:\.\d+)?Z$/

/** The tag `[number]` of a field that holds other values. */
export const wrapped = (number: number): number => CONTEXT | CONSTRUCTED | number

/** The tag `[number]` of a field that holds bytes. */
export const implicit = (number: number): number => CONTEXT | number

// node-forge's typings know only the older, boolean form of the options.
const OPTIONS = { strict: true, decodeBitStrings: false, maxDepth: 32 } as unknown as boolean

/** A typed view of one of node-forge's ASN.1 nodes. Each reader throws if the value is of another type. */
export class Asn1 {
  readonly node: forge.asn1.Asn1

  constructor(node: forge.asn1.Asn1) {
    this.node = node
  }

  /** Reads BER, of which DER is a subset. */
  static parse(bytes: Buffer): Asn1 {
    return new Asn1(forge.asn1.fromDer(bytes.toString('latin1'), OPTIONS))
  }

  static of(tag: number, content: Buffer | readonly (Asn1 | false | undefined)[]): Asn1 {
    const value = Buffer.isBuffer(content)
      ? content.toString('latin1')
      : content.flatMap((item) => (item ? [item.node] : []))
    return new Asn1(forge.asn1.create(tag & 0xc0, tag & 0x1f, (tag & CONSTRUCTED) !== 0, value))
  }

  get tag(): number {
    return this.node.tagClass | (this.node.constructed ? CONSTRUCTED : 0) | this.node.type
  }

  toDer(): Buffer {
    return Buffer.from(forge.asn1.toDer(this.node).getBytes(), 'latin1')
  }

  items(): Asn1[] {
    if (typeof this.node.value === 'string') throw new Error('a structure was expected')
    return this.node.value.map((node) => new Asn1(node))
  }

  at(index: number): Asn1 {
    const node = this.node.value[index]
    if (typeof node !== 'object') throw new Error('a field is missing')
    return new Asn1(node)
  }

  /** The first field with that tag, which is how optional fields are told apart. */
  find(tag: number): Asn1 | undefined {
    return this.items().find((item) => item.tag === tag)
  }

  /** The content octets. BER may split them into pieces, as Windows and Bouncy Castle do. */
  bytes(): Buffer {
    const { value, type } = this.node
    if (typeof value !== 'string') return Buffer.concat(this.items().map((piece) => piece.bytes()))
    // node-forge has already decoded this one type.
    return type === Tag.bmp ? Buffer.from(value, 'utf16le').swap16() : Buffer.from(value, 'latin1')
  }

  boolean(): boolean {
    return this.content(Tag.boolean).some((byte) => byte !== 0)
  }

  integer(): bigint {
    const bytes = this.content(Tag.integer)
    return BigInt.asIntN(bytes.length * 8, BigInt(`0x${bytes.toString('hex')}`))
  }

  /** A bit string, less its count of unused bits. */
  bits(): Buffer {
    return this.content(Tag.bits).subarray(1)
  }

  /** Decoded here because node-forge refuses the 128-bit arcs of identifiers made from UUIDs. */
  oid(): string {
    const bytes = this.content(Tag.oid)
    if (bytes.length > 128 || (bytes.at(-1) as number) > 0x7f) throw new Error('an identifier is malformed')
    const arcs: bigint[] = []
    let arc = 0n
    for (const byte of bytes) {
      if (arc === 0n && byte === 0x80) throw new Error('an identifier is malformed')
      arc = (arc << 7n) | BigInt(byte & 0x7f)
      if (byte > 0x7f) continue
      if (arcs.length > 0) arcs.push(arc)
      else arcs.push(...(arc < 80n ? [arc / 40n, arc % 40n] : [2n, arc - 80n]))
      arc = 0n
    }
    return arcs.join('.')
  }

  isTime(): boolean {
    return this.tag === Tag.utcTime || this.tag === Tag.generalizedTime
  }

  /** Milliseconds since 1970. Two-digit years run from 1950 to 2049 (RFC 5280, 4.1.2.5). */
  time(): number {
    const text = this.isTime() ? this.bytes().toString('latin1') : ''
    const full = this.tag === Tag.utcTime ? (text < '5' ? '20' : '19') + text : text
    const time = TIME.test(full) ? Date.parse(full.replace(TIME, '$1-$2-$3T$4:$5:$6Z')) : Number.NaN
    if (Number.isNaN(time)) throw new Error('a date is malformed')
    return time
  }

  private content(tag: number): Buffer {
    if (this.tag !== tag || this.node.value.length === 0) throw new Error('a field has the wrong type')
    return this.bytes()
  }
}

type Field = Asn1 | false | undefined

/** Builders. A field that is `false` or `undefined` is left out. */
export const der = {
  sequence: (...fields: Field[]) => Asn1.of(Tag.sequence, fields),
  set: (...fields: Field[]) =>
    Asn1.of(
      Tag.set,
      fields.filter((field) => field instanceof Asn1).sort((a, b) => a.toDer().compare(b.toDer())),
    ),
  wrapped: (number: number, ...fields: Field[]) => Asn1.of(wrapped(number), fields),
  true: () => Asn1.of(Tag.boolean, Buffer.of(0xff)),
  null: () => Asn1.of(Tag.null, Buffer.alloc(0)),
  octets: (bytes: Buffer) => Asn1.of(Tag.octets, bytes),
  bits: (bytes: Buffer, unused = 0) => Asn1.of(Tag.bits, Buffer.concat([Buffer.of(unused), bytes])),
  oid: (oid: string) => Asn1.of(Tag.oid, Buffer.from(forge.asn1.oidToDer(oid).getBytes(), 'latin1')),
  bmp: (text: string) =>
    new Asn1(forge.asn1.create(forge.asn1.Class.UNIVERSAL, forge.asn1.Type.BMPSTRING, false, text)),

  integer(value: bigint): Asn1 {
    let size = 1
    while (BigInt.asIntN(size * 8, value) !== value) size++
    const hex = BigInt.asUintN(size * 8, value).toString(16)
    return Asn1.of(Tag.integer, Buffer.from(hex.padStart(size * 2, '0'), 'hex'))
  },

  time(time: number): Asn1 {
    const text = new Date(time).toISOString().replace(/[-:T]|\.\d+/g, '')
    return text >= '1950' && text < '2050'
      ? Asn1.of(Tag.utcTime, Buffer.from(text.slice(2)))
      : Asn1.of(Tag.generalizedTime, Buffer.from(text))
  },
}
