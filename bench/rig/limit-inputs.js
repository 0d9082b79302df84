// Messages for the default limits: those past one, and the costliest within all. Each is made when it is needed.
import { gzipSync } from 'node:zlib'
import { orderOf } from './order.js'

const MIB = 2 ** 20
const ROOM = 32 * MIB - 1000
const WSC = 'http://docs.oasis-open.org/ws-sx/ws-secureconversation/200512'

const fill = (piece, bytes = ROOM) => piece.repeat(Math.floor(bytes / Buffer.byteLength(piece)))
const series = (count, make) => Array.from({ length: count }, (_, at) => make(at)).join('')
const open = (content) => ({ port: 'open', body: orderOf(content) })
export const zipped = ({ body, headers, ...rest }) => ({
  ...rest,
  body: gzipSync(body, { level: 1 }),
  headers: { ...headers, 'content-encoding': 'gzip' },
})

function packaged(content, parts) {
  const part = (id, bytes) => `--b\r\nContent-ID: <${id}>\r\nContent-Type: text/xml\r\n\r\n${bytes}\r\n`
  const root = part('root', orderOf(content)).replace('text/xml', 'application/xop+xml; type="text/xml"')
  return {
    port: 'open',
    headers: { 'content-type': 'multipart/related; boundary=b; type="application/xop+xml"' },
    body: `${root}${parts.map((bytes, at) => part(at, bytes)).join('')}--b--\r\n`,
  }
}
const INCLUDE = '<a><Include xmlns="http://www.w3.org/2004/08/xop/include" href="cid:0"/></a>'

/** Each element's canonical form declares the long namespace again. */
const amplified = (count) => `<x xmlns:p="urn:${'u'.repeat(1000)}">${'<p:a/>'.repeat(count)}</x>`

function derivationChain(signed) {
  const reference = (inner) => `<wsse:SecurityTokenReference>${inner}</wsse:SecurityTokenReference>`
  const pointer = (at) => reference(`<wsse:Reference URI="#k${at}"/>`)
  const token = (source, id = '') => `<c:DerivedKeyToken xmlns:c="${WSC}"${id}>${source}</c:DerivedKeyToken>`
  const nested = (depth, at) =>
    depth === 0 ? pointer(at) : reference(`<wsse:Embedded>${token(nested(depth - 1, at))}</wsse:Embedded>`)
  return signed
    .replace(/(?<=<ds:KeyInfo>).*?(?=<\/ds:KeyInfo>)/, pointer(0))
    .replace('</wsse:Security>', `${series(20, (at) => token(nested(7, at + 1), ` Id="k${at}"`))}$&`)
}

/** A name, the refusal's reason as the fault has it, and a maker that is given a signed message. */
export const PAST = [
  ['size', /larger than the limit/, () => open(fill('x', 33 * MIB))],
  [
    'size, inflated from 1 GiB',
    /larger than the limit/,
    () => {
      const { body, ...rest } = zipped({ port: 'open', body: Buffer.alloc(64 * MIB) })
      return { ...rest, body: Buffer.concat(Array(16).fill(body)) }
    },
  ],
  ['depth', /100 deep/, () => open(fill('<a>'))],
  ['depth, after 32 MiB of text', /100 deep/, () => open(fill('x') + '<a>'.repeat(100))],
  ['attributes', /256 attributes/, () => open(`<a${series(1e6, (at) => ` a${at}=""`)}/>`)],
  ['elements', /elements|memory/, () => open(fill('<a/>'))],
  ['elements, after a comment', /elements|memory/, () => open(`<!---->${fill('<a/>')}`)],
  ['attributes in all', /attributes|memory/, () => open(fill(`<a${series(250, (at) => ` a${at}=""`)}/>`))],
  ['names', /name has more/, () => open(`<${fill('a')}/>`)],
  ['namespaces', /512 namespace/, () => open(`<a${series(200, (at) => ` xmlns:p${at}="u"`)}>`.repeat(90))],
  ['parts', /MIME parts/, () => packaged('', Array(400_000).fill('x'))],
  ['size, by including a part again', /add up/, () => packaged(INCLUDE.repeat(1000), [fill('x', MIB)])],
  ...[
    ['tokens', /32 tokens/, (signed) => signed.replace('</wsse:Security>', `${'<a/>'.repeat(100_000)}$&`)],
    [
      'signatures',
      /8 signatures/,
      (signed) =>
        signed.replace(/<ds:Signature[ >].*<\/ds:Signature>/, (one) =>
          one.replace(/ Id="[^"]*"/g, '').repeat(20),
        ),
    ],
    [
      'references',
      /64 references/,
      (signed) => signed.replace(/<ds:Reference .*?<\/ds:Reference>/, (one) => one.repeat(10_000)),
    ],
    ['derivations', /128 derived/, derivationChain],
    [
      'canonical form of SignedInfo',
      /SignedInfo would/,
      (signed) => signed.replace('</ds:SignedInfo>', `${amplified(1e6)}$&`),
    ],
    [
      'canonical form of the Body',
      /signed parts would/,
      (signed) => signed.replace('</order>', `${amplified(300_000)}$&`),
    ],
  ].map(([name, reason, change]) => [name, reason, (signed) => ({ port: 'signed', body: change(signed) })]),
]

export const WITHIN = [
  ['32 MiB of two-byte text', () => open(`€${fill('x')}`)],
  ['a 20 MB MTOM message', () => packaged(INCLUDE, [fill('x', 20e6)])],
  ['text that grows fourfold when written', () => open(`€${fill('>')}`)],
  ['a value that grows sixfold', () => open(`<a b='€${fill('"')}'/>`)],
  ['references to entities', () => open(`€${fill('&lt;')}`)],
  ['carriage returns', () => open(`€${fill('\r')}`)],
  ['brackets in CDATA', () => open(`<![CDATA[€${fill(']a')}]]>`)],
  ['text cut up by comments', () => open(fill('a<!---->', 12 * MIB))],
  ['empty elements', () => open('<a/>'.repeat(1_500_000))],
  ['elements with text', () => open('<a>bc</a>de'.repeat(600_000))],
  ['names that all differ', () => open(series(800_000, (at) => `<a${at}/>`))],
  [
    'ids, at a port that indexes them',
    () => ({ ...open(series(550_000, (at) => `<a id="${at}"/>`)), port: 'signed' }),
  ],
  [
    'an XML attachment, to be signed',
    () => ({ ...packaged('', [`<a>${'<a b=""/>'.repeat(1_900_000)}</a>`]), port: 'attach' }),
  ],
  ['32 MiB, to be encrypted', () => ({ ...open(`€${fill('>')}`), port: 'out' })],
]
