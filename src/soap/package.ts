// An envelope with all that travels with it: as plain XML, as MTOM, or as SOAP with attachments.

import { createHash, randomUUID } from 'node:crypto'
import { parseXml, weightOf, type XmlLimits } from '../xml/index.ts'
import { idMaker, PartIndex } from './cid.ts'
import { Envelope } from './envelope.ts'
import { contentTypeOf, quoteAction, requestHeaders } from './http.ts'
import { actionsIn, charsetOf, parametersOf, quote, readMediaType } from './media-type.ts'
import {
  bareId,
  HEADER_LIMITS,
  headerOf,
  MimeError,
  type MimeLimits,
  type MimePart,
  type OutgoingPart,
  readMultipart,
  writeMultipart,
} from './mime.ts'
import { type Body, bodyOf, chunksOf, joined, type Piece, piecesOf } from './outflow.ts'
import { SOAP11 } from './version.ts'
import { resolveIncludes, withIncludes, XOP } from './xop.ts'

const XOP_TYPE = 'application/xop+xml'

export interface PackageLimits extends XmlLimits {
  readonly bytes: number
  /** MIME parts in one message, the envelope's included. */
  readonly parts: number
}

/** Reads a multipart body. Included parts go into the tree, and the others become the envelope's attachments. */
export function readPackage(
  contentType: string,
  body: Buffer,
  limits: PackageLimits & Partial<MimeLimits>,
): Envelope {
  const media = readMediaType(contentType)
  if (media.type !== 'multipart/related')
    throw new MimeError(`SOAP travels in multipart/related, and not in ${media.type}`)
  const [boundary, ...others] = parametersOf(media, 'boundary')
  if (boundary === undefined || others.some((other) => other !== boundary))
    throw new MimeError('a multipart Content-Type must name one boundary')
  const parts = readMultipart(body, boundary, { ...HEADER_LIMITS, ...limits })
  const root = rootOf(parts, bareId(parametersOf(media, 'start')[0] ?? ''))
  const rest = parts.filter((part) => part !== root)
  const rootType = readMediaType(headerOf(root, 'content-type'))
  if (root.content.length === 0) throw new MimeError('the MIME part that should have the envelope is empty')
  const tree = parseXml(root.content, {
    limits,
    charset: charsetOf(rootType) ?? charsetOf(media),
    message: true,
  })
  // Whatever the package calls itself. Left in place, a signed xop:Include would lead a backend to unsigned bytes.
  const included = resolveIncludes(tree, new PartIndex(rest), limits.bytes)
  const envelope = new Envelope(tree)
  envelope.attachments = rest.filter((part) => !included.has(part))
  envelope.included = included
  envelope.mtom = [rootType.type, parametersOf(media, 'type')[0]?.toLowerCase()].includes(XOP_TYPE)
  envelope.actions = actionsIn(rootType)
  return envelope
}

function rootOf(parts: readonly MimePart[], start: string): MimePart {
  const index = new PartIndex(parts)
  const first = parts[0] as MimePart
  const root =
    start === '' ? first : (index.withId(start) ?? (headerOf(first, 'content-id') ? undefined : first))
  if (!root) throw new MimeError(`no MIME part has the Content-ID <${start}>, which "start" names`)
  return root
}

export interface Packed {
  readonly headers: Record<string, string>
  readonly body: Body
}

/** A request, with the HTTP headers that state its type and its action. */
export const packRequest = (envelope: Envelope, action: string, mtom = envelope.mtom) =>
  pack(envelope, multipartOf(envelope, mtom, action), requestHeaders(envelope.version, action))

export const packReply = (envelope: Envelope) =>
  pack(envelope, multipartOf(envelope, envelope.mtom, ''), {
    'content-type': contentTypeOf(envelope.version),
  })

interface Multipart {
  readonly type: string
  readonly pieces: readonly Piece[]
}

function pack(envelope: Envelope, multipart: Multipart | undefined, headers: Record<string, string>): Packed {
  const body = bodyOf(multipart?.pieces ?? piecesOf(envelope.root))
  if (multipart) headers['content-type'] = multipart.type
  if (!Buffer.isBuffer(body)) headers['content-length'] = String(body.length)
  return { headers, body }
}

/** Undefined for a message that travels as plain XML. */
function multipartOf(
  envelope: Envelope,
  wantsMtom: boolean,
  action: string,
  boundaryFor: (parts: readonly OutgoingPart[]) => string = () => randomUUID(),
): Multipart | undefined {
  const { version, attachments } = envelope
  // XOP cannot carry a document that has an xop:Include of its own.
  const mtom = wantsMtom && envelope.root.descendants(XOP, 'Include').length === 0
  if (!mtom && attachments.length === 0) return undefined
  const newId = idMaker(attachments)
  const start = `<${newId('root')}>`
  const write = () => piecesOf(envelope.root)
  const { written, parts: included } = mtom
    ? withIncludes(envelope.body, () => newId('part'), write)
    : { written: write(), parts: [] }
  const stated = version === SOAP11 || action === '' ? '' : `; action=${quoteAction(action)}`
  const inner = quote(version.mediaType + stated)
  const rootType = mtom ? `${XOP_TYPE}; charset=utf-8; type=${inner}` : contentTypeOf(version) + stated
  const parts: OutgoingPart[] = [
    {
      headers: [
        ['Content-Type', rootType],
        ['Content-ID', start],
      ],
      pieces: written,
    },
    ...included,
    ...attachments.map(({ headers, content }) => ({ headers, pieces: [content] })),
  ]
  const boundary = `part-${boundaryFor(parts)}`
  const kind = mtom ? `type="${XOP_TYPE}"; start-info=${inner}` : `type="${version.mediaType}"`
  return {
    type: `multipart/related; ${kind}; boundary="${boundary}"; start="${start}"${stated}`,
    pieces: writeMultipart(parts, boundary),
  }
}

const STORED_HEAD = 'Content-Type: '

/** The form in which queues keep a message: its XML, or a MIME entity. Equal messages give equal bytes. */
export function toStored(envelope: Envelope): Buffer {
  const multipart = multipartOf(envelope, envelope.mtom, '', digestOfParts)
  if (!multipart) return envelope.toBytes()
  return joined([Buffer.from(`${STORED_HEAD}${multipart.type}\r\n\r\n`), ...multipart.pieces])
}

const ANY = Number.POSITIVE_INFINITY

/** For a message of our own making. */
export const UNBOUNDED: PackageLimits & MimeLimits = {
  bytes: ANY,
  parts: ANY,
  headers: ANY,
  headerBytes: ANY,
  depth: ANY,
  attributes: ANY,
  elements: ANY,
  names: ANY,
  namespaces: ANY,
}

/** Undefined for XML. */
function storedPackage(stored: Buffer): { type: string; body: Buffer } | undefined {
  if (stored.toString('latin1', 0, STORED_HEAD.length) !== STORED_HEAD) return undefined
  const end = stored.indexOf('\r\n\r\n')
  return { type: stored.toString('latin1', STORED_HEAD.length, end), body: stored.subarray(end + 4) }
}

/** No limit applies: the message has been accepted, its stored form can be larger, and limits can be lowered. */
export function fromStored(stored: Buffer): Envelope {
  const entity = storedPackage(stored)
  return entity
    ? readPackage(entity.type, entity.body, UNBOUNDED)
    : Envelope.parse(stored, { limits: UNBOUNDED })
}

/** The memory that it will take. Only the envelope becomes a tree. */
export function weightOfStored(stored: Buffer): number {
  const entity = storedPackage(stored)
  const boundary = entity && parametersOf(readMediaType(entity.type), 'boundary')[0]
  const xml =
    entity && boundary ? (readMultipart(entity.body, boundary, UNBOUNDED)[0] as MimePart).content : stored
  return 3 * stored.length + weightOf(xml)
}

/** No content can hold its own digest, so this serves as a boundary. */
function digestOfParts(parts: readonly OutgoingPart[]): string {
  const hash = createHash('sha256')
  for (const { headers, pieces } of parts) {
    hash.update(JSON.stringify(headers))
    for (const chunk of chunksOf(pieces)) hash.update(chunk)
  }
  return hash.digest('hex').slice(0, 48)
}
