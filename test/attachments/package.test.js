// Reading and writing packages, with no gateway.

import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { Envelope } from '../../src/soap/envelope.ts'
import { readSoapHeaders } from '../../src/soap/http.ts'
import { bytesOf } from '../../src/soap/outflow.ts'
import { fromStored, packReply, packRequest, readPackage, toStored } from '../../src/soap/package.ts'
import { Binary, DEFAULT_XML_LIMITS, toCanonical, toXml, unqualified } from '../../src/xml/index.ts'
import { envelope, SOAP12 } from '../support/gateway.js'
import { BYTES, include, mtom, multipart, part, swa, unpack } from '../support/mime.js'

const LIMITS = { ...DEFAULT_XML_LIMITS, bytes: 100_000, parts: 5 }
const TYPE = 'multipart/related; boundary=boundary'
const BASE64 = BYTES.toString('base64')

const read = ({ headers, body }) => readPackage(headers['content-type'], body, LIMITS)
const raw = (body, type = TYPE) => ({ headers: { 'content-type': type }, body: Buffer.from(body, 'latin1') })
const holding = (content) => envelope(`<data>${content}</data>`)
const linked = (href = 'cid:a') => holding(include(href))
const ROOT = part('root', linked(), { 'Content-Type': 'application/xop+xml' })
const DATA = part('a', BYTES)
const CLEAN = multipart([ROOT, DATA]).toString('latin1')
const BARE = multipart([ROOT, DATA], { end: '\n' }).toString('latin1')
const encoded = (encoding, text) =>
  mtom(linked(), [part('a', text, { 'Content-Transfer-Encoding': encoding })])
const unpacked = ({ headers, body }) => unpack({ headers, bytes: bytesOf(body) })

describe('a package gives the message that has the base64 in place', () => {
  test.each([
    ['as it should be', mtom(linked(), [DATA])],
    ['with only a root', mtom(holding(BASE64))],
    ['with a root that has no headers', raw(multipart([part('', linked(), {}), DATA]))],
    [
      'with a start that the root does not repeat',
      raw(multipart([part('', linked(), {}), DATA]), `${TYPE}; start="<x>"`),
    ],
    ['with a part that has only an id', mtom(linked(), [part('a', BYTES, {})])],
    ['with the root last', raw(multipart([DATA, ROOT]), `${TYPE}; start="<root>"`)],
    ['with ids that lack brackets', raw(CLEAN.replace(/ID: <(\w+)>/g, 'ID: $1'), `${TYPE}; start=root`)],
    ['with an escaped link', mtom(linked('cid:http%3A%2F%2Fx%2F1%40y'), [part('http://x/1@y', BYTES)])],
    ['with an escaped link and id', mtom(linked('cid:a%40b'), [part('a%40b', BYTES)])],
    ['with an escaped id', mtom(linked('cid:a@b'), [part('a%40b', BYTES)])],
    ['with an escaped percent sign', mtom(linked('CID:a%2540b'), [part('a%40b', BYTES)])],
    ['with a plus sign', mtom(linked('cid:a+b'), [part('a+b', BYTES)])],
    ['with an indented include', mtom(holding(`\n  ${include('cid:a')}\n`), [DATA])],
    ['with a preamble and an epilogue', raw(`This is MIME.\r\n${CLEAN}Goodbye`)],
    ['after an empty line', raw(`\r\n${CLEAN}`)],
    ['with no last line end', raw(CLEAN.trimEnd())],
    ['with blanks after boundaries', raw(CLEAN.replaceAll('--boundary\r', '--boundary \t\r'))],
    ['with LF line ends', raw(BARE)],
    ['with an LF after the first boundary alone', raw(CLEAN.replace('\r\n', '\n'))],
    ['with a CR LF after the first boundary alone', raw(BARE.replace('\n', '\r\n'))],
    ['after a byte-order mark', raw(`\xef\xbb\xbf${CLEAN}`)],
    ['with a header that is repeated exactly', raw(CLEAN.replace('Content-ID: <a>\r\n', '$&$&'))],
    ['with folded headers in any case', raw(CLEAN.replaceAll('Content-ID: ', 'CONTENT-id:\r\n\t'))],
    [
      'with an odd Content-Type',
      raw(multipart([ROOT, DATA], { boundary: 'a=b; c' }), 'Multipart/Related;BOUNDARY = "a=b; c"'),
    ],
    ['in base64', encoded('BASE64', BASE64.replace(/.{76}/g, '$&\r\n'))],
    [
      'in quoted-printable',
      encoded('quoted-printable', BYTES.toString('hex').replace(/../g, '=$&').replace(/.{75}/g, '$&=\r\n')),
    ],
    [
      'with a root in UTF-16',
      raw(multipart([part('root', Buffer.from(`\ufeff${linked()}`, 'utf16le')), DATA])),
    ],
    ['though it calls itself SwA', swa(linked(), [DATA])],
  ])('%s', (_, message) => {
    const { root, attachments } = read(message)
    expect(toXml(root)).toBe(holding(BASE64))
    expect(toCanonical(root)).toBe(toCanonical(Envelope.parse(holding(BASE64)).root))
    expect(attachments).toEqual([])
  })
})

test("the root part's charset decodes it", () => {
  const root = part('', Buffer.from(holding('Grüße'), 'latin1'), {
    'Content-Type': 'text/xml; charset=iso-8859-1',
  })
  expect(read(raw(multipart([root]))).payload.text()).toBe('Grüße')
})

test.each([
  ['no boundary', raw(CLEAN, 'multipart/related'), /one boundary/],
  ['two boundaries', raw(CLEAN, `${TYPE}; boundary=other`), /one boundary/],
  ['a form', raw(CLEAN, 'multipart/form-data; boundary=boundary'), /not in multipart\/form-data/],
  ['CR line ends', raw(CLEAN.replaceAll('\n', '')), /line of its own/],
  ['an indented first boundary', raw(`  ${CLEAN}`), /line of its own/],
  ['a long boundary', raw(CLEAN, TYPE + 'x'.repeat(193)), /1 to 200 characters/],
  ['no part', raw('--boundary--\r\n'), /no MIME part/],
  ['an end inside a part', raw(CLEAN.slice(0, -20)), /ends inside MIME part 2/],
  ['an end after a boundary', raw(CLEAN.slice(0, -4)), /ends inside MIME part 2/],
  ['an unknown start', raw(CLEAN, `${TYPE}; start="<x>"`), /<x>, which "start" names/],
  ['an empty root', raw('--boundary\r\n--boundary--'), /is empty/],
  ['no empty line', raw(`--boundary\r\n${holding('')}\r\n--boundary--`), /an empty line must come/],
  ['a CR inside a header', raw(CLEAN.replace('<a>', '<a>\rX: y')), /no header/],
  ['a repeated header', raw(CLEAN.replace('<a>', '<a>\r\ncontent-id: <b>')), /more than one content-id/],
  ['a repeated id', mtom(linked(), [DATA, DATA]), /more than one MIME part/],
  ["the root's id again", mtom(linked(), [DATA, part('root', '')]), /more than one MIME part/],
  ['ids that differ by escapes', mtom(linked(), [DATA, part('%61', '')]), /more than one MIME part/],
  ['a missing part', mtom(linked('cid:b'), [DATA]), /<data> includes "cid:b", which is no part/],
  ['a link to the root', mtom(linked('cid:root')), /no part/],
  ['a link that is not cid', mtom(linked('urn:a'), [DATA]), /no part/],
  ['text beside an include', mtom(holding(`x${include('cid:a')}`), [DATA]), /<data> has more/],
  ['two includes in one element', mtom(holding(include('cid:a').repeat(2)), [DATA]), /<data> has more/],
  ['an include as the Body', mtom(envelope(include('cid:a')), [DATA]), /text directly inside/],
  ['an unknown encoding', encoded('x-uuencode', ''), /"x-uuencode"/],
  ['bad base64', encoded('base64', 'a*b'), /not valid base64/],
  ['base64 that goes on after its padding', encoded('base64', 'YQ==YQ=='), /not valid base64/],
  ['base64 that is cut inside a byte', encoded('base64', 'YWJj\r\nZ'), /not valid base64/],
  ['bad quoted-printable', encoded('quoted-printable', '=zz'), /not valid quoted-printable/],
  ['lines like the boundary', mtom(linked(), [part('a', '\n--boundaryX'.repeat(1001))]), /also begins lines/],
])('refuses %s', (_, message, reason) => {
  expect(() => read(message)).toThrow(reason)
})

test.each([
  [
    'parts',
    swa(
      holding(''),
      [...'abcde'].map((id) => part(id, '')),
    ),
    /more than 5 MIME parts/,
  ],
  ['header bytes', swa(holding(''), [part('a', '', { X: 'x'.repeat(20_000) })]), /bytes of them/],
  ['included bytes', mtom(holding(`<a>${include('cid:a')}</a>`.repeat(60)), [DATA]), /add up to more/],
])('has a limit on %s', (_, message, reason) => {
  expect(() => read(message)).toThrow(
    expect.objectContaining({ limit: true, message: expect.stringMatching(reason) }),
  )
})

test('an action is read from each place where a package can have it', () => {
  const inner = 'application/soap+xml; action=\\"urn:a\\"'
  for (const more of ['start-info="application/soap+xml"; action="urn:a"', `start-info="${inner}"`])
    expect(readSoapHeaders({ 'content-type': `${TYPE}; ${more}` })).toMatchObject({
      actions: ['urn:a'],
      version: { name: '1.2' },
    })
  expect(read(mtom(holding(''), [], { type: inner })).actions).toEqual(['urn:a'])
})

describe('writing', () => {
  const asMtom = (xml) => Object.assign(Envelope.parse(xml), { mtom: true })

  test('a SOAP 1.2 action is in the package and in its root, and there is no SOAPAction', () => {
    const packed = packRequest(asMtom(envelope('<a/>', { ns: SOAP12 })), 'urn:a')
    const inner = '"application/soap+xml; action=\\"urn:a\\""'
    expect(Object.keys(packed.headers)).toEqual(['content-type'])
    expect(packed.headers['content-type']).toContain(`start-info=${inner}`)
    expect(packed.headers['content-type']).toMatch(/; action="urn:a"$/)
    expect(unpacked(packed).first.headers['Content-Type']).toContain(`type=${inner}`)
    expect(packRequest(asMtom(holding('')), 'urn:a').headers.soapaction).toBe('"urn:a"')
  })

  test.each([
    ['long base64', BASE64, 1],
    ['short base64', 'YWJj', 0],
    ['base64 in lines', BASE64.replace(/.{76}/g, '$&\n\n\n\n'), 0],
    ['base64 with stray bits', `${'A'.repeat(2000)}YR==`, 0],
    ['the URL alphabet', '-_AA'.repeat(500), 0],
    ['more values than CXF takes parts', `<a>${BASE64}</a>`.repeat(60), 40],
  ])('%s comes back as it was', (_, content, count) => {
    const message = asMtom(holding(content))
    const { form, xml, parts } = unpacked(packReply(message))
    expect([form, xml, parts.length]).toEqual(['mtom', holding(content), count])
    expect(toXml(message.root)).toBe(holding(content))
  })

  test.each([[{}], [undefined]])(
    'a short value that came as a part, with the headers %j, leaves as one',
    (headers) => {
      const { parts } = unpacked(packReply(read(mtom(linked(), [part('a', 'abc', headers)]))))
      expect(parts).toMatchObject([{ content: Buffer.from('abc') }])
    },
  )

  test("an element's xmime:contentType cannot add a header", () => {
    const typeOf = (type) => {
      const xml = envelope(
        `<a xmlns:m="http://www.w3.org/2005/05/xmlmime" m:contentType="${type}">${BASE64}</a>`,
      )
      return unpacked(packReply(asMtom(xml))).parts[0].headers['Content-Type']
    }
    expect([typeOf('image/png'), typeOf('a/b&#13;&#10;X: y')]).toEqual([
      'image/png',
      'application/octet-stream',
    ])
  })

  test('XML with an xop:Include of its own stays XML', () => {
    expect(unpacked(packReply(asMtom(linked())))).toMatchObject({ form: 'xml', root: linked() })
  })

  test('the stored form keeps everything, and is the same each time', () => {
    const bytes = fc.uint8Array({ maxLength: 40 }).map((one) => Buffer.from(one))
    fc.assert(
      fc.property(bytes, fc.array(bytes, { maxLength: 3 }), fc.boolean(), (data, others, isMtom) => {
        const ids = ['root.0@soapgate.invalid', 'part.1@soapgate.invalid', '']
        const parts = [part('a', data), ...others.map((one, at) => part(ids[at], one))]
        const message = read((isMtom ? mtom : swa)(linked(), parts))
        const again = fromStored(toStored(message))
        expect([again.payload.text(), again.mtom]).toEqual([data.toString('base64'), isMtom])
        expect(again.attachments).toEqual(message.attachments)
        expect(again.attachments.map(({ content }) => content)).toEqual(others)
        // An empty value is written with an end tag, and read back as none.
        if (data.length > 0) expect(toStored(again)).toEqual(toStored(message))
      }),
      { seed: 1 },
    )
  })

  test('long values are written whole, however they are cut', () => {
    const bytes = Buffer.concat(Array(30).fill(BYTES))
    const binary = Binary.of([bytes.subarray(0, 1), bytes.subarray(1, 20_000), bytes.subarray(20_000)])
    expect(toXml(unqualified('a', {}, binary))).toBe(`<a>${bytes.toString('base64')}</a>`)
    const text = `x${'😀'.repeat(30_000)}`
    expect(Envelope.parse(holding(text)).toBytes().toString()).toBe(holding(text))
  })
})
