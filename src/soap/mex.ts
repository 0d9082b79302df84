// WS-MetadataExchange 2004/09: a WS-Transfer Get for all of a service's documents, or a GetMetadata for some.
import { randomUUID } from 'node:crypto'
import { toXml, vocabulary } from '../xml/index.ts'
import { addressReply, isAnonymous, readAddressing, replyTarget } from './addressing.ts'
import { Envelope } from './envelope.ts'
import type { Fault } from './fault.ts'
import { WSDL } from './wsdl/model.ts'

const MEX = 'http://schemas.xmlsoap.org/ws/2004/09/mex'
const GET = 'http://schemas.xmlsoap.org/ws/2004/09/transfer/Get'
const GET_METADATA = `${MEX}/GetMetadata/Request`

const mex = vocabulary(MEX, 'mex')

export interface MetadataSection {
  /** The namespace of the document's root. */
  readonly dialect: string
  readonly namespace: string | undefined
  /** The URL by which the others import it. */
  readonly location: string
  /** The document, with no XML declaration. */
  text(): string
}

/** The reply's text, or why there is none. `stated` has the actions of the HTTP headers. */
export function answerMetadataRequest(
  request: Envelope,
  stated: readonly string[],
  sections: readonly MetadataSection[],
): string | Fault {
  const addressing = readAddressing(request)
  const query = request.payload
  const action = query ? GET_METADATA : GET
  const refusal = (local: string, reason: string): Fault => ({
    code: 'Sender',
    subcode: addressing && { ns: addressing.version.ns, prefix: 'wsa', local },
    reason,
  })
  const actions = addressing ? [addressing.action] : stated
  if (query?.is(MEX, 'GetMetadata') === false || actions.some((one) => one !== action)) {
    return refusal(
      'ActionNotSupported',
      `This address answers only ${GET} with an empty Body, and ${GET_METADATA} with a GetMetadata`,
    )
  }
  if (addressing && !isAnonymous(replyTarget(addressing, false), addressing.version))
    return refusal('OnlyAnonymousAddressSupported', 'Metadata is sent only on the same connection')
  const missed = request
    .ownHeaders()
    .find((header) => request.mustUnderstand(header) && !addressing?.headers.includes(header))
  if (missed)
    return { code: 'MustUnderstand', reason: `Metadata is open to all, and <${missed.name}> is not read` }

  const [dialect, identifier] = ['Dialect', 'Identifier'].map((name) => query?.child(MEX, name)?.token())
  const chosen = sections.filter(
    (one) =>
      (!dialect || one.dialect === dialect) &&
      (!identifier || [one.namespace, one.location].includes(identifier)),
  )
  // The documents are text already, so they take the place of marks and are not parsed for each caller.
  const mark = randomUUID()
  const reply = Envelope.create(
    request.version,
    mex(
      'Metadata',
      {},
      chosen.map((one) =>
        mex('MetadataSection', { Dialect: one.dialect, Identifier: identifierOf(one, sections) }, mark),
      ),
    ),
  )
  if (addressing) addressReply(reply, addressing, query ? `${MEX}/GetMetadata/Response` : `${GET}Response`)
  return toXml(reply.root).replaceAll(mark, () => chosen.shift()?.text() ?? '')
}

/** Metro keeps one document for each identifier, and looks an imported WSDL up by its location. */
function identifierOf(section: MetadataSection, all: readonly MetadataSection[]): string {
  const { dialect, namespace, location } = section
  const first = all.find(
    (one) => one.dialect === dialect && (dialect === WSDL || one.namespace === namespace),
  )
  return (first === section && namespace) || location
}
