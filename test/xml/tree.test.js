import { describe, expect, test } from 'vitest'
import { clark, parseXml, toXml, unqualified, vocabulary, XML_NS } from '../../src/xml/index.ts'

describe('reading', () => {
  const root = parseXml(
    '<a xmlns="urn:d" xmlns:p="urn:p">1<p:b n="1"><p:b n="2"/></p:b>2<b/><p:b n="3"/></a>',
  )
  const numbers = (elements) => elements.map((element) => element.attr('n'))

  test('finds elements by namespace and local name, in document order', () => {
    expect(root.child('urn:p', 'b').attr('n')).toBe('1')
    expect(root.child('', 'b')).toBeUndefined()
    expect(numbers(root.children('urn:p', 'b'))).toEqual(['1', '3'])
    expect(numbers(root.descendants('urn:p', 'b'))).toEqual(['1', '2', '3'])
    expect(root.elements().map(clark)).toEqual(['{urn:p}b', '{urn:d}b', '{urn:p}b'])
    expect(root.text()).toBe('12')
  })

  test('knows what lies below what', () => {
    const inner = root.firstElement().firstElement()
    expect([root.contains(inner), inner.contains(inner), inner.contains(root)]).toEqual([true, true, false])
  })

  test('resolves a QName in a value', () => {
    const inner = root.firstElement()
    expect(inner.resolve('\n p:x ')).toEqual({ ns: 'urn:p', local: 'x' })
    expect(inner.resolve('x')).toEqual({ ns: 'urn:d', local: 'x' })
    expect(inner.resolve('xml:lang').ns).toBe(XML_NS)
    expect(inner.resolve('q:x')).toBeUndefined()
  })

  test("a token loses XML's whitespace, and no other", () => {
    expect(parseXml('<a>\n\t urn:x y&#13; </a>').token()).toBe('urn:x y')
    expect(parseXml('<a> \u00a0x\u2028 </a>').token()).toBe('\u00a0x\u2028')
    expect(parseXml('<a> \n </a>').token()).toBe('')
  })
})

describe('editing', () => {
  const sample = () => {
    const root = parseXml('<r><a/>x<b/><c/></r>')
    return [root, ...root.elements()]
  }

  test('an element that is added leaves its old parent', () => {
    const [root, a, b, c] = sample()
    a.append('1', b).prepend(c)
    expect(toXml(root)).toBe('<r><a><c/>1<b/></a>x</r>')
    expect(b.parent).toBe(a)
  })

  test.each([
    ['append', (root, a) => root.append(a), '<r>x<b/><c/><a/></r>'],
    ['prepend', (root, _a, _b, c) => root.prepend(c), '<r><c/><a/>x<b/></r>'],
    ['replaceWith', (_root, a, _b, c) => a.replaceWith([c, a]), '<r><c/><a/>x<b/></r>'],
    ['setNodes', (root, a, b) => root.setNodes([b, a]), '<r><b/><a/></r>'],
  ])('%s moves a child within its parent', (_, edit, text) => {
    const [root, ...children] = sample()
    edit(root, ...children)
    expect(toXml(root)).toBe(text)
    expect(root.elements().every((child) => child.parent === root)).toBe(true)
  })

  test('what is removed or replaced has no parent', () => {
    const [root, a, b, c] = sample()
    a.remove()
    b.replaceWith(['y', unqualified('d')])
    expect(toXml(root)).toBe('<r>xy<d/><c/></r>')
    root.setNodes([])
    expect([a.parent, b.parent, c.parent]).toEqual([undefined, undefined, undefined])
    expect(() => a.replaceWith([])).toThrow(/no parent/)
  })

  test('an element can be replaced by its own content', () => {
    const root = parseXml('<r><a>1<b/></a></r>')
    root.firstElement().replaceWith(root.firstElement().nodes())
    expect(toXml(root)).toBe('<r>1<b/></r>')
  })

  test('all the children of a wide element can be moved at once', () => {
    const wide = parseXml(`<r>${'<a/>'.repeat(200_000)}</r>`)
    const target = unqualified('t').setNodes(wide.nodes())
    expect([wide.nodes().length, target.nodes().length]).toEqual([0, 200_000])
  })

  test('a snapshot and a clone are independent of the tree', () => {
    const [root, a] = sample()
    const copy = root.clone()
    root.nodes().pop()
    a.setAttr('n', '1').append('y')
    expect([toXml(root), toXml(copy)]).toEqual(['<r><a n="1">y</a>x<b/><c/></r>', '<r><a/>x<b/><c/></r>'])
  })

  test('attributes are set, replaced and removed by expanded name', () => {
    const element = parseXml('<a xmlns:p="urn:p" n="1" p:n="2"/>')
    element.setAttr('n', '3', 'urn:p', 'p').setAttr('lang', 'en', XML_NS).removeAttr('n')
    expect(toXml(element)).toBe('<a xmlns:p="urn:p" p:n="3" xml:lang="en"/>')
  })

  test('a new attribute does not hide a prefix that a value needs', () => {
    const inner = parseXml('<a xmlns:wsu="urn:other"><b>wsu:x</b></a>').firstElement()
    const again = parseXml(toXml(inner.setAttr('Id', '1', 'urn:wsu', 'wsu')))
    expect([again.attr('Id', 'urn:wsu'), again.resolve(again.text()).ns]).toEqual(['1', 'urn:other'])
  })

  test('a prefix that the element itself uses cannot be declared as something else', () => {
    const element = parseXml('<p:a xmlns:p="urn:p" xmlns:q="urn:q" q:n="1"/>')
    expect(() => element.declare('p', 'urn:other')).toThrow(/prefix "p"/)
    expect(() => element.declare('q', 'urn:other')).toThrow(/prefix "q"/)
    expect(element.declare('p', 'urn:p').lookup('p')).toBe('urn:p')
  })
})

test('a vocabulary builds elements, leaving out what is absent', () => {
  const p = vocabulary('urn:p', 'p')
  const built = p('a', { n: '1', m: undefined }, false, [p('b'), [undefined, 'x']], '', unqualified('c'))
  expect(toXml(built)).toBe('<p:a xmlns:p="urn:p" n="1"><p:b/>x<c/></p:a>')
})
