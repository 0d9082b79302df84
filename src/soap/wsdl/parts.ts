// Which of a message's parts go in the Body, and which in headers: WSDL 1.1, sections 3.5, 3.7 and 5.
import { type QName, SourceError } from '../../xml/index.ts'
import {
  type Component,
  type Components,
  childrenOf,
  optional,
  placeOf,
  qualified,
  required,
} from './components.ts'
import type { Source } from './model.ts'

const MIME = 'http://schemas.xmlsoap.org/wsdl/mime/'

interface Context {
  readonly components: Components
  readonly soap: string
}

/** At any depth, since a MIME binding wraps the SOAP extensions. */
export function extensionsIn(bound: Source | undefined, ns: string, local: string): Source[] {
  return bound?.element.descendants(ns, local).map((element) => ({ element, file: bound.file })) ?? []
}

/** The parts that `soap:body` lists or, with no list, all that are not bound elsewhere. */
export function bodyParts(
  message: Component,
  bound: Source | undefined,
  { components, soap }: Context,
): Source[] {
  const [body] = extensionsIn(bound, soap, 'body')
  const listed = body?.element.attr('parts')
  if (body && listed !== undefined) {
    return (listed.match(/\S+/g) ?? []).map((name) => partNamed(message, name, body))
  }
  const elsewhere = [
    ...extensionsIn(bound, soap, 'header').filter(
      (one) => components.find('message', one, 'message') === message,
    ),
    ...extensionsIn(bound, MIME, 'content'),
  ].map((extension) => optional(extension, 'part'))
  return childrenOf(message, 'part').filter((part) => !elsewhere.includes(required(part, 'name')))
}

export function headerElements(bound: Source | undefined, { components, soap }: Context): QName[] {
  return extensionsIn(bound, soap, 'header').map((header) =>
    partElement(partNamed(components.find('message', header, 'message'), required(header, 'part'), header)),
  )
}

/** A part that has only a type travels as an unqualified element with the part's name. */
export function partElement(part: Source): QName {
  return optional(part, 'element') ? qualified(part, 'element') : { ns: '', local: required(part, 'name') }
}

function partNamed(message: Component, name: string, from: Source): Source {
  const parts = childrenOf(message, 'part')
  const part = parts.find((one) => optional(one, 'name') === name)
  if (part) return part
  const names = parts.map((one) => required(one, 'name')).join(', ')
  throw new SourceError(
    placeOf(from),
    `the message "${message.name.local}" has no part "${name}"`,
    names === '' ? 'add the part to the message' : `name one of its parts: ${names}`,
  )
}
