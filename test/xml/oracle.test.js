// The parser, the writer and the canonical form, against libxml2.
import fc from 'fast-check'
import { XmlC14NMode, XmlDocument, XmlParseError } from 'libxml2-wasm'
import { expect, test } from 'vitest'
import {
  parseFragment,
  parseXml,
  toBytes,
  toCanonical,
  toXml,
  writeNodes,
  XmlError,
} from '../../src/xml/index.ts'
import { documents, prefixLists } from './documents.js'

const RUNS = { seed: 20, numRuns: 400 }
const options = fc.record({
  comments: fc.boolean(),
  inclusivePrefixes: fc.oneof(fc.constant([]), prefixLists),
})

/** libxml2's canonical form of the whole document, or of the element at `index` in document order. */
function reference(text, { comments = false, inclusivePrefixes = [] }, index) {
  const document = XmlDocument.fromBuffer(Buffer.from(text))
  try {
    return document.canonicalizeToString({
      mode: XmlC14NMode.XML_C14N_EXCLUSIVE_1_0,
      withComments: comments,
      ...(inclusivePrefixes.length > 0 && { inclusiveNamespacePrefixes: inclusivePrefixes }),
      ...(index !== undefined && { nodeSet: new Set([document.find('//*')[index]]) }),
    })
  } finally {
    document.dispose()
  }
}

function allElements(root) {
  const found = []
  root.walk((element) => found.push(element))
  return found
}

test("a document's canonical form is libxml2's", () => {
  fc.assert(
    fc.property(documents, options, (text, options) => {
      expect(toCanonical(parseXml(Buffer.from(text)), options)).toBe(reference(text, options))
    }),
    RUNS,
  )
})

test("a subtree's canonical form is libxml2's", () => {
  fc.assert(
    fc.property(documents, options, fc.nat(), (text, options, pick) => {
      const elements = allElements(parseXml(text))
      const index = elements.length - 1 - (pick % elements.length)
      expect(toCanonical(elements[index], options)).toBe(reference(text, options, index))
    }),
    RUNS,
  )
})

test('any element keeps its canonical form when it is cloned, or written and parsed by either parser', () => {
  fc.assert(
    fc.property(documents, options, fc.nat(), (text, options, pick) => {
      const elements = allElements(parseXml(text))
      const element = elements[pick % elements.length]
      const canonical = toCanonical(element, options)
      expect(toCanonical(element.clone(), options)).toBe(canonical)
      expect(toCanonical(parseXml(toBytes(element)), options)).toBe(canonical)
      expect(reference(toXml(element), options)).toBe(canonical)
    }),
    RUNS,
  )
})

test('content that is written and parsed back in place, as by encryption, changes nothing', () => {
  fc.assert(
    fc.property(documents, options, fc.nat(), (text, options, pick) => {
      const root = parseXml(text)
      const elements = allElements(root)
      const parent = elements[pick % elements.length]
      let content = ''
      writeNodes(parent.nodes(), (chunk) => {
        content += chunk
      })
      parent.setNodes(parseFragment(Buffer.from(content), parent))
      expect(toCanonical(root, options)).toBe(reference(text, options))
    }),
    RUNS,
  )
})

test('after elements are moved about, what is signed is what a receiver computes', () => {
  const moves = fc.array(fc.tuple(fc.nat(), fc.nat()), { minLength: 1, maxLength: 4 })
  fc.assert(
    fc.property(documents, options, moves, (text, options, moves) => {
      const root = parseXml(text)
      const elements = allElements(root)
      for (const picks of moves) {
        const [moved, target] = picks.map((pick) => elements[pick % elements.length])
        if (!moved.contains(target)) target.prepend(moved).setAttr('Id', '1', 'urn:id', 'a')
      }
      expect(allElements(root)).toHaveLength(elements.length)
      expect(toCanonical(root, options)).toBe(reference(toXml(root), options))
    }),
    RUNS,
  )
})

const SPLINTERS = [
  ...[
    '',
    '<',
    '>',
    '/',
    '&',
    ';',
    '"',
    "'",
    '=',
    ':',
    ' ',
    '-',
    '--',
    '?',
    '!',
    '#',
    '1',
    'X',
    ']]>',
    '<a>',
    '</a>',
    '<a/>',
  ],
  ...[
    '\0',
    '\x0b',
    '\u0085',
    '\u00b7',
    '\u0300',
    '\u2028',
    '\ufffe',
    '&#0;',
    '&#xD800;',
    '&#X41;',
    '&#x110000;',
    '&nbsp;',
  ],
  ...['<!--', '-->', '<![CDATA[', '<?', '?>', '<?xml version="1.0"?>', '<?XML ?>', '<?a:b?>'],
  ...[' a="1"', ' q:a="1"', ' xmlns:a=""', ' xmlns:xml="urn:x"', ' xmlns:xmlns="urn:x"', 'xml:', 'xmlns:'],
]

function weAccept(bytes) {
  try {
    return Boolean(parseXml(bytes))
  } catch (error) {
    if (error instanceof XmlError) return false
    throw error
  }
}

function libxml2Accepts(bytes) {
  try {
    XmlDocument.fromBuffer(bytes).dispose()
    return true
  } catch (error) {
    if (!(error instanceof XmlParseError)) throw error
    // It also checks that a namespace name is a URI, which Namespaces in XML does not ask of a parser.
    return error.details.every(({ level, message }) => level < 2 || /is not a valid URI/.test(message))
  }
}

test('both parsers agree on which mutated documents are well-formed', () => {
  const mutation = fc.tuple(fc.noBias(fc.nat()), fc.nat(2), fc.constantFrom(...SPLINTERS))
  const seen = { true: 0, false: 0 }
  fc.assert(
    fc.property(documents, fc.array(mutation, { minLength: 10, maxLength: 10 }), (text, mutations) => {
      const characters = [...text]
      for (const [pick, removed, inserted] of mutations) {
        const mutated = characters.toSpliced(pick % (characters.length + 1), removed, inserted).join('')
        // libxml2 takes a NUL after the root element for the end of the text.
        if (/>\s*\0[^<]*$/.test(mutated)) continue
        // saxes reads <?a?b?> as <?a ?b?>. No message may hold an instruction at all.
        if (/<\?[^ \t\r\n?]+\?[^>]/.test(mutated)) continue
        const accepted = libxml2Accepts(Buffer.from(mutated))
        expect(weAccept(Buffer.from(mutated)), JSON.stringify(mutated)).toBe(accepted)
        seen[accepted]++
      }
    }),
    RUNS,
  )
  expect(Math.min(seen.true, seen.false)).toBeGreaterThan(400)
})
