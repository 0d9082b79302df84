import { isUtf8 } from 'node:buffer'
import { Asn1, der, Tag } from './asn1.ts'
import { COUNTRY, DOMAIN_COMPONENT, EMAIL, formatAttribute, parseAttributes } from './name-syntax.ts'

const MAX_TEXT = 8192

interface Attribute {
  readonly oid: string
  readonly value: Asn1
  /** Absent for a value that is not a well-formed string. */
  readonly text: string | undefined
}

/** An X.500 name. Two names are equal if they differ only in spelling, string type, case or spacing. */
export class DistinguishedName {
  /** The canonical form, for comparing and as the key of a map. It is not meant to be shown. */
  readonly key: string
  /** In the order of the encoding, the most general first: the reverse of the text. */
  private readonly rdns: readonly (readonly Attribute[])[]

  private constructor(rdns: readonly (readonly Attribute[])[]) {
    this.rdns = rdns
    this.key = rdns.map((rdn) => `${rdn.map(attributeKey).sort().join('+')},`).join('')
  }

  /** Reads RFC 2253 or RFC 1779 text, as Java, .NET and OpenSSL write it. */
  static parse(text: string): DistinguishedName | undefined {
    const written = text.length <= MAX_TEXT ? parseAttributes(text) : undefined
    if (!written) return undefined
    try {
      const rdns = written.map((rdn) =>
        rdn.map(({ oid, value }) =>
          attribute(oid, typeof value === 'string' ? encodeText(oid, value) : Asn1.parse(value)),
        ),
      )
      return new DistinguishedName(rdns.reverse())
    } catch {
      return undefined // A #hex value is not DER.
    }
  }

  static fromAsn1(name: Asn1): DistinguishedName {
    const rdns = name.items().map((rdn) => rdn.items().map((pair) => attribute(pair.at(0).oid(), pair.at(1))))
    if (rdns.some((rdn) => rdn.length === 0)) throw new Error('a name has an empty part')
    return new DistinguishedName(rdns)
  }

  equals(other: DistinguishedName): boolean {
    return this.key === other.key
  }

  /** Whether this name is `base` or lies below it in the directory tree. */
  isWithin(base: DistinguishedName): boolean {
    return this.key.startsWith(base.key)
  }

  /** The texts of all attributes of one type. */
  values(oid: string): string[] {
    return this.rdns.flat().flatMap((one) => (one.oid === oid && one.text !== undefined ? [one.text] : []))
  }

  toAsn1(): Asn1 {
    const encode = ({ oid, value }: Attribute) => der.sequence(der.oid(oid), value)
    return der.sequence(...this.rdns.map((rdn) => der.set(...rdn.map(encode))))
  }

  /** RFC 2253, as Java's `X500Principal.getName()` writes it. */
  toString(): string {
    const format = ({ oid, text, value }: Attribute) => formatAttribute(oid, text, () => value.toDer())
    return this.rdns
      .map((rdn) => rdn.map(format).join('+'))
      .reverse()
      .join(',')
  }
}

function attribute(oid: string, value: Asn1): Attribute {
  return { oid, value, text: decodeText(value) }
}

/** Folds as RFC 4518 and Java do. The quoting keeps a value from passing for several attributes. */
function attributeKey({ oid, value, text }: Attribute): string {
  if (text === undefined) return `${oid}#${value.toDer().toString('hex')}`
  return oid + JSON.stringify(text.normalize('NFKC').toLowerCase().replace(/ +/g, ' ').replace(/^ | $/g, ''))
}

function decodeText(value: Asn1): string | undefined {
  switch (value.tag) {
    case Tag.utf8: {
      const bytes = value.bytes()
      return isUtf8(bytes) ? bytes.toString() : undefined
    }
    case Tag.bmp: {
      const text = value.bytes().swap16().toString('utf16le')
      return /\p{Surrogate}/u.test(text) ? undefined : text
    }
    case Tag.printable:
    case Tag.ia5:
    case Tag.teletex:
    case Tag.general:
      return value.bytes().toString('latin1')
    default:
      return undefined
  }
}

/** UTF-8, except for the attributes whose definitions fix another string type. */
function encodeText(oid: string, text: string): Asn1 {
  const bytes = Buffer.from(text)
  if (bytes.length !== text.length) return Asn1.of(Tag.utf8, bytes)
  if (oid === EMAIL || oid === DOMAIN_COMPONENT) return Asn1.of(Tag.ia5, bytes)
  return Asn1.of(oid === COUNTRY ? Tag.printable : Tag.utf8, bytes)
}
