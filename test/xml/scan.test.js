// The short cut must never give another result than saxes. A comment at the end makes a text take the long way.
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { Element, parseFragment, parseXml, toXml, XmlError } from '../../src/xml/index.ts'
import { scan } from '../../src/xml/scan.ts'

const SAMPLES = [
  `<?xml version="1.0" encoding="UTF-8"?>\n<s:a xmlns:s="urn:s" s:b='1 &lt; "2"' c="&#10;>"><d/>x &amp; é &#x41;<e-1.f g="" h="i" >\n\t</e-1.f><d /></s:a>\n`,
  `<a xmlns="urn:a"><b xmlns="" xml:lang="en">]]</b>😀&apos;</a>`,
]
const PIECES = [
  ...'<>/&;#x="\' \t\n\r:-.!?]0a\0\u0085\u00a0\ufffe',
  ']]>',
  '<d/>',
  '</d>',
  '<d>',
  ' c="1"',
  '&#0;',
  '&#xD800;',
  '&#x1F600;',
  '&#X41;',
  '&nbsp;',
  '<![CDATA[<]]>',
  '',
]

const edit = fc.tuple(fc.nat(200), fc.nat(2), fc.constantFrom(...PIECES))
const texts = fc
  .tuple(fc.constantFrom(...SAMPLES), fc.array(edit, { maxLength: 3 }))
  .map(([sample, edits]) =>
    edits
      .reduce(
        (chars, [at, drop, piece]) => chars.toSpliced(at % (chars.length + 1), drop, piece),
        [...sample],
      )
      .join(''),
  )
const isScanned = (text, fragment) =>
  scan(text, fragment, { attribute() {}, open() {}, close() {}, text() {}, pass: (_, from) => from })

function outcome(text, fragment) {
  try {
    const options = { message: true }
    const nodes = fragment ? parseFragment(text, parseXml('<p/>'), options) : [parseXml(text, options)]
    return nodes.map((node) => (node instanceof Element ? toXml(node) : node))
  } catch (error) {
    if (error instanceof XmlError) return 'refused'
    throw error
  }
}

test.each([false, true])('whatever it takes, saxes reads the same (fragment: %s)', (fragment) => {
  let taken = 0
  const agrees = (text) => {
    if (!isScanned(text, fragment)) return
    taken++
    expect(outcome(text, fragment)).toEqual(outcome(`${text}<!---->`, fragment))
  }
  fc.assert(fc.property(texts, agrees), { seed: 1998, numRuns: 20_000 })
  expect(taken).toBeGreaterThan(3000)
})
