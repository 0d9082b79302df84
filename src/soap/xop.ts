// XOP: an element's base64 text travels as the bytes of a MIME part, and an xop:Include stands in its place.
import { Binary, type Element, vocabulary } from '../xml/index.ts'
import { cidOf, type PartIndex } from './cid.ts'
import { headerOf, isHeaderValue, MimeError, type MimePart, type OutgoingPart } from './mime.ts'

export const XOP = 'http://www.w3.org/2004/08/xop/include'
const XMIME = ['http://www.w3.org/2005/05/xmlmime', 'http://www.w3.org/2004/11/xmlmime']

/** Shorter text gains less than a part's headers cost. */
const MIN_TEXT = 1024
/** CXF takes 50 attachments by default. What does not fit stays in the XML. */
const MOST_PARTS = 40

const xop = vocabulary(XOP, 'xop')

/**
 * Puts each included part's bytes in the tree, where signatures, schemas and backends see them as base64. Returns
 * the parts that were taken, with their elements. A part may be included twice, so `maxBytes` bounds what they add up to.
 */
export function resolveIncludes(root: Element, parts: PartIndex, maxBytes: number): Map<MimePart, Element[]> {
  const taken = new Map<MimePart, Element[]>()
  let bytes = 0
  for (const link of root.descendants(XOP, 'Include')) {
    const holder = link.parent
    if (!holder || holder.is(XOP, 'Include') || holder.elements().length > 1 || holder.token() !== '')
      throw new MimeError(
        `an xop:Include must be all the content of an element${holder ? `, and <${holder.name}> has more` : ''}`,
      )
    const href = link.attr('href')?.trim() ?? ''
    const part = parts.find(href)
    if (!part)
      throw new MimeError(
        `<${holder.name}> includes "${href.slice(0, 200)}", which is no part of the message`,
      )
    bytes += part.content.length
    if (bytes > maxBytes)
      throw new MimeError(`the included parts add up to more than ${maxBytes} bytes`, true)
    include(holder, part)
    if (!taken.get(part)?.push(holder)) taken.set(part, [holder])
  }
  return taken
}

/** The value always has a media type, if only an empty one, which marks it as having come in a part. */
export function include(holder: Element, part: MimePart): void {
  holder.setNodes([Binary.of([part.content], headerOf(part, 'content-type') ?? '')])
}

/** Calls `write` while the largest base64 values below `body` are xop:Includes, and returns the parts for those. */
export function withIncludes<T>(
  body: Element,
  newId: () => string,
  write: () => T,
): { written: T; parts: OutgoingPart[] } {
  const found: { holder: Element; binary: Binary }[] = []
  body.walk((holder) => {
    const binary = holder.binary() ?? binaryOfText(holder)
    if (binary && (binary.mediaType !== undefined || binary.length >= (MIN_TEXT / 4) * 3))
      found.push({ holder, binary })
  })
  const largest = new Set(found.toSorted((a, b) => b.binary.length - a.binary.length).slice(0, MOST_PARTS))
  const lifted = found
    .filter((one) => largest.has(one))
    .map((one) => ({ ...one, id: newId(), nodes: one.holder.nodes() }))
  for (const { holder, id } of lifted) holder.setNodes([xop('Include', { href: cidOf(id) })])
  const written = write()
  for (const { holder, nodes } of lifted) holder.setNodes(nodes)
  const parts = lifted.map(
    ({ holder, binary, id }): OutgoingPart => ({
      headers: [
        ['Content-Type', mediaTypeOf(holder, binary)],
        ['Content-ID', `<${id}>`],
      ],
      pieces: [binary],
    }),
  )
  return { written, parts }
}

function binaryOfText(holder: Element): Binary | undefined {
  const text = holder.firstElement() ? '' : holder.text()
  return text.length < MIN_TEXT ? undefined : Binary.ofText(text)
}

function mediaTypeOf(holder: Element, { mediaType }: Binary): string {
  const stated = [...XMIME.map((ns) => holder.attr('contentType', ns)?.trim()), mediaType]
  return stated.find((one) => one && one.length < 1000 && isHeaderValue(one)) ?? 'application/octet-stream'
}
