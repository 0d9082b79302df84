// A payload's plain markup is checked once and copied. Here it must behave as nodes would, and as libxml2 says.
// SOAPGATE_XML_CASES=1000000 makes this a long differential run.
import fc from 'fast-check'
import { XmlC14NMode, XmlDocument, XmlParseError } from 'libxml2-wasm'
import { describe, expect, test } from 'vitest'
import {
  DEFAULT_XML_LIMITS,
  Element,
  ID_NAMES,
  parseFragment,
  parseXml,
  toCanonical,
  toXml,
  XmlError,
} from '../../src/xml/index.ts'

const CASES = Number(process.env.SOAPGATE_XML_CASES ?? 3000)
const MESSAGE = { message: true }

const inBody = (payload) => `<s:Body xmlns:s="urn:s" xmlns:p="urn:p" xmlns:q="urn:q">${payload}</s:Body>`
const payloadOf = (payload, options) => parseXml(inBody(payload), { ...MESSAGE, ...options }).firstElement()

const SAMPLES = [
  '<o xmlns="urn:o"><l a="1" ab="&amp;&lt;&quot;>" b=""><m>x &amp; &lt;y&gt; "é😀\'</m>\n\t<n-1.a>]]</n-1.a></l><l><m>2</m>t</l></o>',
  '<p:o><p:l a="1"><p:m>x</p:m><q:m q:a="1"><q:n>y</q:n><p:n>z</p:n></q:m><l><m id="7">w</m><m>v</m></l></p:l></p:o>',
  '<o><l><m>a</m><e/><m xmlns="urn:m" xmlns:u="urn:u"><n>u:b</n><n xmlns=""><k>c</k></n></m>\r\n<m b="1" a="2">d</m></l></o>',
]
const PIECES = [
  ...'<>/&;="\' \t\n\r:-.1a_\0\u0085\u2028\ufffe',
  ...['', ']]>', '<m>', '</m>', '<m>x</m>', '<m></m>', '<m/>', '<p:m>x</p:m>', '<z:m>x</z:m>', 'p:', '\r\n'],
  ...[
    ' a="1"',
    ' a1="1"',
    ' A="1"',
    ' z="1"',
    " z='1'",
    ' Id="7"',
    ' p:a="1"',
    ' xml:lang="en"',
    ' xmlnsa="1"',
  ],
  ...[
    ' xmlns="urn:z"',
    ' xmlns=""',
    ' xmlns:p="urn:z"',
    '&amp;',
    '&gt;',
    '&quot;',
    '&apos;',
    '&#13;',
    '&#65;',
    '&x;',
  ],
]
/** Half of the edits are just before or after a `>`, where a piece is most often well-formed. */
function edited(chars, [place, snap, drop, piece]) {
  const anywhere = place % (chars.length + 1)
  const at = snap < 2 ? Math.max(0, chars.indexOf('>', anywhere) + snap) : anywhere
  return chars.toSpliced(at, snap < 2 ? 0 : drop, piece)
}
const edit = fc.tuple(fc.noBias(fc.nat(1000)), fc.nat(3), fc.nat(2), fc.constantFrom(...PIECES))
const texts = fc
  .tuple(fc.constantFrom(...SAMPLES), fc.array(edit, { maxLength: 3 }))
  .map(([sample, edits]) => inBody(edits.reduce(edited, [...sample]).join('')))

function orRefused(read) {
  try {
    return read()
  } catch (error) {
    if (error instanceof XmlError || error instanceof XmlParseError) return undefined
    throw error
  }
}

/** Its canonical form, or `unusable` for a namespace's URI that libxml2 alone objects to, or writes unescaped. */
function libxml2(text, inclusivePrefixes) {
  let document
  try {
    document = XmlDocument.fromBuffer(Buffer.from(text))
    if (document.find('//namespace::*[not(contains(., ":")) and . != ""]').length > 0) return 'unusable'
    if (document.find('//namespace::*[contains(., "&")]').length > 0) return 'unusable'
    return document.canonicalizeToString({
      mode: XmlC14NMode.XML_C14N_EXCLUSIVE_1_0,
      ...(inclusivePrefixes.length > 0 && { inclusiveNamespacePrefixes: inclusivePrefixes }),
    })
  } catch (error) {
    if (document || /not a valid URI/.test(error.message)) return 'unusable'
    if (error instanceof XmlParseError) return undefined
    throw error
  } finally {
    document?.dispose()
  }
}

const shapeOf = (node) =>
  node instanceof Element
    ? [node.name, node.ns, node.parent?.name, node.attributes(), node.nodes().map(shapeOf)]
    : node

function idsOf(root, walk) {
  const found = []
  root[walk]((one) => one.attributes().some(({ local }) => ID_NAMES.has(local)) && found.push(one))
  return found.map((one) => [toCanonical(one), toXml(one), one.parent.name])
}

test('a changed payload is refused, or read, just as libxml2 and saxes have it', {
  timeout: CASES * 10,
}, () => {
  const seen = { refused: 0, folded: 0 }
  const agrees = (text, inclusivePrefixes) => {
    const root = orRefused(() => parseXml(text, MESSAGE))
    const expected = libxml2(text, inclusivePrefixes)
    if (expected !== 'unusable') expect(root && toCanonical(root, { inclusivePrefixes })).toBe(expected)
    // A comment makes it take the long way.
    const nodes = orRefused(() => parseXml(`${text}<!---->`, MESSAGE))
    expect(root && toXml(root)).toBe(nodes && toXml(nodes))
    if (!root) return void seen.refused++
    if (root.firstElement()?.folded) seen.folded++
    const [copy, searched] = [root.clone(), root.clone()]
    expect(idsOf(copy, 'walkForIds')).toEqual(idsOf(nodes, 'walk'))
    expect(searched.descendants('', 'k').map(toXml)).toEqual(nodes.descendants('', 'k').map(toXml))
    expect(shapeOf(root)).toEqual(shapeOf(nodes))
  }
  fc.assert(fc.property(texts, fc.subarray(['#default', 'p', 'u']), agrees), { seed: 2002, numRuns: CASES })
  expect(seen.refused).toBeGreaterThan(CASES / 5)
  expect(seen.folded).toBeGreaterThan(CASES / 5)
})

test("a namespace's URI is escaped like any attribute's value, as Canonical XML demands", () => {
  const text = '<o xmlns="urn:a&amp;b"><l>x</l><m xmlns="urn:c"></m><m xmlns="urn:c&amp;"></m></o>'
  expect(toCanonical(payloadOf(text))).toBe(text)
})

test('a payload of many stretches is written, digested and searched without becoming nodes', () => {
  const lines = Array.from({ length: 3000 }, (_, at) => `<l n="${at}"><m>😀 ${at}</m></l>`).join('')
  const text = `<o><all>${lines}<l id="x">${'😀y'.repeat(20_000)}</l></all></o>`
  const [payload] = parseFragment(text, parseXml(inBody('')), MESSAGE)
  const ids = []
  payload.walkForIds((one) => ids.push(one.attr('id')))
  expect([toCanonical(payload), toXml(payload), ids]).toEqual([text, text, [undefined, 'x']])
  expect([payload.descendants('', 'absent'), payload.folded]).toEqual([[], true])
  expect(payload.descendants('', 'm').map((one) => one.text())).toEqual(
    Array.from({ length: 3000 }, (_, at) => `😀 ${at}`),
  )
})

describe('an element that was found among plain markup', () => {
  const found = () => {
    const payload = payloadOf('<o><a>1<b id="x">2</b>3</a></o>')
    const [element] = payload.kids.filter((node) => node instanceof Element)
    return { payload, element }
  }
  test.each([
    ['is removed', (element) => element.remove(), '<o><a>13</a></o>'],
    ['is replaced', (element) => element.replaceWith(['x']), '<o><a>1x3</a></o>'],
    ['moves to another tree', (element) => new Element('', '', 'n').append(element), '<o><a>13</a></o>'],
    ['moves up', (element, payload) => payload.prepend(element), '<o><b id="x">2</b><a>13</a></o>'],
  ])('%s', (_, change, expected) => {
    const { payload, element } = found()
    change(element, payload)
    expect(toCanonical(payload)).toBe(expected)
  })
})

test.each([
  ['depth', 5, (count) => `<o>${'<a>'.repeat(count - 2)}x${'</a>'.repeat(count - 2)}</o>`],
  ['elements', 9, (count) => `<o>${'<a>x</a>'.repeat(count - 2)}</o>`],
  [
    'attributes',
    4,
    (count) => `<o><a${[...'abcde'.slice(0, count)].map((one) => ` ${one}=""`).join('')}>x</a></o>`,
  ],
  ['names', 9, (count) => `<o><${'a'.repeat(count)}>x</${'a'.repeat(count)}></o>`],
  ['names', 9, (count) => `<o><a ${'a'.repeat(count)}="">x</a></o>`],
])('plain markup is held to the limit on %s', (name, most, make) => {
  const limits = { ...DEFAULT_XML_LIMITS, [name]: most }
  expect(payloadOf(make(most), { limits }).folded).toBe(true)
  expect(() => payloadOf(make(most + 1), { limits })).toThrow(`more than ${most}`)
})
