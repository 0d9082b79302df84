import { describe, expect, test } from 'vitest'
import {
  canonicalize,
  parseFragment,
  parseXml,
  toBytes,
  toCanonical,
  toPrettyXml,
  toXml,
  unqualified,
  vocabulary,
  xmlSafe,
} from '../../src/xml/index.ts'

describe('a prefix that is used only in a value', () => {
  const envelope = () =>
    parseXml(
      '<e xmlns:t="urn:types" xmlns="urn:d"><header/><body><item type="t:Part">t:Code</item></body></e>',
    )
  const item = (root) => root.descendants('urn:d', 'item')[0]

  test.each([
    ['writing the document', (root) => toXml(root)],
    ['writing its element alone', (root) => toXml(item(root))],
    [
      'removing a header',
      (root) => {
        root.firstElement().remove()
        return toXml(root)
      },
    ],
    [
      'cloning into a document that binds it otherwise',
      (root) => toXml(parseXml('<o xmlns:t="urn:o"/>').append(item(root).clone())),
    ],
    [
      'decryption',
      (root) => {
        item(root).replaceWith(parseFragment('<item type="t:Part"/>', item(root).parent))
        return toXml(item(root))
      },
    ],
  ])('survives %s', (_, write) => {
    const again = item(parseXml(write(envelope())))
    expect(again.resolve(again.attr('type'))).toEqual({ ns: 'urn:types', local: 'Part' })
  })

  test('can be declared on an element that is built', () => {
    expect(toXml(unqualified('code', {}, 't:Code').declare('t', 'urn:types'))).toBe(
      '<code xmlns:t="urn:types">t:Code</code>',
    )
  })
})

describe('the writer', () => {
  test('declares what built names need, once', () => {
    const [d, p, other] = [vocabulary('urn:d', ''), vocabulary('urn:p', 'p'), vocabulary('urn:other', 'p')]
    expect(toXml(d('a', {}, unqualified('b'), p('c', {}, p('d'), other('e'), d('f'))))).toBe(
      '<a xmlns="urn:d"><b xmlns=""/><p:c xmlns:p="urn:p"><p:d/><p:e xmlns:p="urn:other"/><f/></p:c></a>',
    )
  })

  test('keeps an undone default namespace on an element written alone', () => {
    expect(toXml(parseXml('<a xmlns="urn:d"><b xmlns=""/></a>').firstElement())).toBe('<b xmlns=""/>')
  })

  test('keeps text as text', () => {
    const value = '</a><b c="d">&amp;]]>\'\r\n\t'
    const again = parseXml(toXml(unqualified('a', { value }, value).declare('p', value)))
    expect([again.text(), again.attr('value'), again.lookup('p')]).toEqual([value, value, value])
  })

  test('adds no whitespace, and keeps comments and instructions', () => {
    const text = '<a>\n <!-- b --><?c d?><e f="g"/> </a>'
    expect(toXml(parseXml(text))).toBe(text)
  })

  test('never splits a character between chunks', () => {
    const text = `<a>${'<b>😀é😀</b>'.repeat(5000)}</a>`
    const chunks = []
    canonicalize(parseXml(text), (chunk) => chunks.push(Buffer.from(chunk)))
    expect(chunks.length).toBeGreaterThan(2)
    expect([Buffer.concat(chunks).toString(), toBytes(parseXml(text)).toString()]).toEqual([text, text])
  })

  test('indents a copy for people, leaving text alone', () => {
    const text = '<a> <b><c>1</c></b><d>x<e/></d></a>'
    const root = parseXml(text)
    expect(toPrettyXml(root)).toBe('<a>\n  <b>\n    <c>1</c>\n  </b>\n  <d>x<e/></d>\n</a>\n')
    expect(toXml(root)).toBe(text)
  })

  test('xmlSafe replaces only what XML cannot carry', () => {
    expect(xmlSafe('a\0\x1b\ud800\uffff\t\n😀<')).toBe('a????\t\n😀<')
  })
})

describe('the canonical form for transforms', () => {
  test('omits an enveloped signature, but not the text around it', () => {
    const root = parseXml('<a>1<s><t/></s>2<s/></a>')
    expect(toCanonical(root, { omit: root.firstElement() })).toBe('<a>12<s></s></a>')
  })

  test.each([
    ['<a><p:t xmlns:p="urn:p"><u/></p:t></a>', '<p:t xmlns="" xmlns:p="urn:p"><u></u></p:t>'],
    ['<a xmlns="urn:d"><p:t xmlns:p="urn:p"/></a>', '<p:t xmlns="urn:d" xmlns:p="urn:p"></p:t>'],
    ['<a><t/></a>', '<t xmlns=""></t>'],
  ])('forces the default namespace onto the token in %s', (text, canonical) => {
    expect(toCanonical(parseXml(text).firstElement(), { forceDefault: true })).toBe(canonical)
  })

  test('escapes a namespace name like any attribute', () => {
    expect(toCanonical(parseXml(`<a xmlns='urn:x?a&amp;b="'/>`))).toBe('<a xmlns="urn:x?a&amp;b=&quot;"></a>')
  })
})
