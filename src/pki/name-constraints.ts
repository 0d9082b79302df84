// The names that a CA may vouch for (RFC 5280, 4.2.1.10).
import { type Asn1, wrapped } from './asn1.ts'
import { DistinguishedName } from './name.ts'
import { COMMON_NAME, EMAIL } from './name-syntax.ts'

/** The tag numbers of GeneralName. */
export const Form = { email: 1, dns: 2, directory: 4, uri: 6, ip: 7 } as const

export interface GeneralName {
  readonly form: number
  /** Lower-case text, the bytes of an address, or a directory name; absent for the other forms. */
  readonly value: string | Buffer | DistinguishedName | undefined
}

const HOST_NAME = /^[\w*-]+(\.[\w-]+)+$/

export function readGeneralName(name: Asn1): GeneralName {
  const form = name.tag & 0x1f
  if (form === Form.directory) return { form, value: DistinguishedName.fromAsn1(name.at(0)) }
  if (form === Form.ip) return { form, value: name.bytes() }
  const isText = form === Form.email || form === Form.dns || form === Form.uri
  return { form, value: isText ? name.bytes().toString('latin1').toLowerCase() : undefined }
}

export class NameConstraints {
  private readonly permitted: readonly GeneralName[]
  private readonly excluded: readonly GeneralName[]

  constructor(extension: Asn1) {
    const bases = (field: number) =>
      (extension.find(wrapped(field))?.items() ?? []).map((subtree) => {
        const base = readGeneralName(subtree.at(0))
        // RFC 5280 forbids a minimum or maximum distance. With one, the constraint cannot be judged.
        return subtree.items().length === 1 ? base : { form: base.form, value: undefined }
      })
    this.permitted = bases(0)
    this.excluded = bases(1)
  }

  /** Describes the first name that is not allowed. One that cannot be judged is not allowed. */
  violation(subject: DistinguishedName, altNames: readonly GeneralName[], isCa: boolean): string | undefined {
    const inSubject = (form: number, texts: string[]) =>
      texts.map((text) => ({ form, value: text.toLowerCase() }))
    const names: GeneralName[] = [...altNames, ...inSubject(Form.email, subject.values(EMAIL))]
    if (subject.key !== '') names.unshift({ form: Form.directory, value: subject })
    if (!isCa && !altNames.some(({ form }) => form === Form.dns)) {
      // TLS clients then take the common name as the host's.
      const hosts = subject.values(COMMON_NAME).filter((text) => HOST_NAME.test(text))
      names.push(...inSubject(Form.dns, hosts))
    }
    const refused = names.find((name) => !this.allows(name))
    return refused && describe(refused)
  }

  private allows(name: GeneralName): boolean {
    const permitted = this.permitted.filter(({ form }) => form === name.form)
    const excluded = this.excluded.filter(({ form }) => form === name.form)
    if (excluded.some((base) => isWithin(name, base) !== false || wildcardCovers(name, base))) return false
    return permitted.length === 0 || permitted.some((base) => isWithin(name, base))
  }
}

/** Compares two names of one form; `undefined` if that cannot be done. */
function isWithin({ form, value }: GeneralName, { value: base }: GeneralName): boolean | undefined {
  if (value instanceof DistinguishedName && base instanceof DistinguishedName) return value.isWithin(base)
  if (Buffer.isBuffer(value) && Buffer.isBuffer(base)) {
    if (base.length !== value.length * 2) return false
    return value.every((byte, at) => ((byte ^ base.readUInt8(at)) & base.readUInt8(value.length + at)) === 0)
  }
  if (typeof value !== 'string' || typeof base !== 'string') return undefined
  if (form === Form.email && base.includes('@')) return value === base
  const host = hostOf(form, value)?.replace(/\.$/, '')
  if (!host) return undefined
  if (base === '' || base.startsWith('.')) return host.endsWith(base)
  return host === base || (form === Form.dns && host.endsWith(`.${base}`))
}

function hostOf(form: number, name: string): string | undefined {
  if (form === Form.email) return name.includes('@') ? name.slice(name.lastIndexOf('@') + 1) : undefined
  if (form === Form.uri) return URL.canParse(name) ? new URL(name).hostname : undefined
  return name
}

/** `*.example.com` is not within `secret.example.com`, yet speaks for it. */
function wildcardCovers({ form, value }: GeneralName, { value: base }: GeneralName): boolean {
  return form === Form.dns && typeof base === 'string' && value === base.replace(/^[^.]+/, '*')
}

function describe({ form, value }: GeneralName): string {
  if (value === undefined) return `an alternative name of type ${form}`
  if (!Buffer.isBuffer(value)) return `the name ${typeof value === 'string' ? JSON.stringify(value) : value}`
  return `the address ${value.length === 4 ? value.join('.') : value.toString('hex').replace(/.{4}(?!$)/g, '$&:')}`
}
