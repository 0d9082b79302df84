// Very long values, which are read and gathered by ways of their own.
import { expect, test } from 'vitest'
import { Gatherer, parseFragment, parseXml, toCanonical, unqualified } from '../../src/xml/index.ts'

const BYTES = Buffer.alloc(200_002, 'soapgate\xfb\xff', 'latin1')
const LONG = BYTES.toString('base64')
const asMessage = { message: true }

test('a long base64 value stays out of the heap, and gives its text and its bytes', () => {
  for (const length of [200_000, 200_001, 200_002]) {
    const bytes = BYTES.subarray(0, length)
    const root = parseXml(Buffer.from(`<a>${bytes.toString('base64')}</a>`), asMessage)
    expect(root.binary().bytes().equals(bytes)).toBe(true)
    expect(root.text() === bytes.toString('base64')).toBe(true)
  }
})

test.each([
  ['two values', `<a><b>${LONG}</b>é<c>${LONG}</c></a>`],
  ['mixed content', `<a>x<b/>${LONG}<b/>${LONG}</a>`],
  ['text after a ">"', `<a>x>${LONG}</a>`],
  ['CDATA', `<a><![CDATA[>${LONG}<]]></a>`],
  ['a comment', `<a><!-- >${LONG}< --></a>`],
  ['text beside a comment', `<a>${LONG}<!---->${LONG}</a>`],
  ['an attribute', `<a b=">${LONG}"/>`],
  ['stray bits', `<a>${LONG.slice(0, -4)}YR==</a>`],
  ['a wrong length', `<a>A${LONG}</a>`],
  ['padding in the middle', `<a>${LONG}${LONG}</a>`],
])('%s reads as it does from a string', (_, xml) => {
  expect(toCanonical(parseXml(Buffer.from(xml), asMessage)) === toCanonical(parseXml(xml, asMessage))).toBe(
    true,
  )
})

test('decrypted text that is a long value by itself is text', () => {
  const nodes = parseFragment(Buffer.from(`<b/>${LONG}<b/>`), unqualified('a'), asMessage)
  expect(nodes[1] === LONG).toBe(true)
})

test('UTF-16 whose bytes look like such a value is read as UTF-16', () => {
  const text = `\u3e41${'\u4141'.repeat(150_000)}\u413c`
  expect(parseXml(Buffer.from(`\ufeff<a>${text}</a>`, 'utf16le'), asMessage).text() === text).toBe(true)
})

test('a mistake after such a value is reported where it is', () => {
  const xml = `<a><b>${LONG}</b>\xfc</a>`
  expect(() => parseXml(Buffer.from(xml, 'latin1'), asMessage)).toThrow(`offset ${xml.indexOf('\xfc')} `)
})

test.each([0, 1, 3, 7, 50])('%i MiB are gathered whole', (count) => {
  const all = new Gatherer()
  const piece = Buffer.alloc(2 ** 20, 'abc')
  const pieces = ['é😀', ...Array(count).fill(piece), '€']
  for (const one of pieces) all.add(one)
  expect(all.bytes().equals(Buffer.concat(pieces.map((one) => Buffer.from(one))))).toBe(true)
})
