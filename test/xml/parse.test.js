import { describe, expect, test } from 'vitest'
import {
  DEFAULT_XML_LIMITS,
  parseFragment,
  parseXml,
  toCanonical,
  toXml,
  XML_NS,
} from '../../src/xml/index.ts'

const refusal = (problem, message = /./) =>
  expect.objectContaining({ name: 'XmlError', problem, message: expect.stringMatching(message) })

describe('malformed XML', () => {
  test.each([
    ['nothing', ''],
    ['only a comment', '<!-- a -->'],
    ['plain text', 'Service Unavailable'],
    ['an unclosed element', '<a><b></b>'],
    ['crossed elements', '<a><b></a></b>'],
    ['a missing end tag', '<a><b></a>'],
    ['an end tag too many', '<a/></a>'],
    ['an end tag with another prefix', '<p:a xmlns:p="urn:x" xmlns:q="urn:x"></q:a>'],
    ['two roots', '<a/><b/>'],
    ['text after the root', '<a/>x'],
    ['CDATA outside the root', '<a/><![CDATA[x]]>'],
    ['a late declaration', ' <?xml version="1.0"?><a/>'],
    ['an unquoted attribute', '<a b=1/>'],
    ['an attribute without a value', '<a b/>'],
    ['attributes that touch', '<a b="1"c="2"/>'],
    ['< in an attribute', '<a b="<"/>'],
    ['a repeated attribute', '<a b="1" b="2"/>'],
    ['a repeated __proto__', '<a __proto__="1" __proto__="2"/>'],
    ['an attribute repeated through two prefixes', '<a xmlns:p="urn:x" xmlns:q="urn:x" p:b="1" q:b="2"/>'],
    ['a repeated declaration', '<a xmlns:p="urn:x" xmlns:p="urn:y"/>'],
    ['a bare &', '<a>R&D</a>'],
    ['an undefined entity', '<a>&nbsp;</a>'],
    ["an entity named after an object's member", '<a>&constructor;</a>'],
    ['a control character', '<a>\x01</a>'],
    ['a control character under XML 1.1', '<?xml version="1.1"?><a>&#1;</a>'],
    ['a reference to NUL', '<a>&#0;</a>'],
    ['a reference to a surrogate', '<a>&#xD800;</a>'],
    ['a lone high surrogate', '<a>\ud800x</a>'],
    ['a lone low surrogate', '<a>\udc00</a>'],
    ['U+FFFF', '<a>\uffff</a>'],
    [']]> in text', '<a>]]></a>'],
    ['-- in a comment', '<a><!-- -- --></a>'],
    ['an instruction with a colon in its target', '<a><?b:c?></a>'],
    ['an unbound element prefix', '<p:a/>'],
    ['an unbound attribute prefix', '<a p:b="1"/>'],
    ['a prefix that has left scope', '<a><b xmlns:p="urn:x"/><p:c/></a>'],
    ['an undeclared prefix', '<a xmlns:p=""/>'],
    ['two colons', '<p:a:b xmlns:p="urn:x"/>'],
    ['an empty prefix', '<:a/>'],
    ['a local name that starts with a digit', '<p:1 xmlns:p="urn:x"/>'],
    ['xml bound elsewhere', '<a xmlns:xml="urn:x"/>'],
    ["xml's namespace under another prefix", `<a xmlns:p="${XML_NS}"/>`],
    ['xmlns declared', '<a xmlns:xmlns="urn:x"/>'],
    ["xmlns's namespace as the default", '<a xmlns="http://www.w3.org/2000/xmlns/"/>'],
  ])('%s', (_, text) => {
    expect(() => parseXml(text)).toThrow(refusal('malformed'))
  })
})

test.each([
  '<!DOCTYPE a><a/>',
  '<?xml version="1.0"?><!DOCTYPE a SYSTEM "a.dtd"><a/>',
  '<!DOCTYPE a [<!ENTITY b "c"><!ENTITY d "&b;&b;">]><a>&d;</a>',
])('a DTD is refused: %s', (text) => {
  expect(() => parseXml(text)).toThrow(refusal('doctype', /DTD/))
})

describe('limits', () => {
  const nested = (depth) => '<a>'.repeat(depth) + '</a>'.repeat(depth)
  const limits = { ...DEFAULT_XML_LIMITS, attributes: 2, elements: 3 }

  test('depth', () => {
    expect(parseXml(nested(100)).descendants('', 'a')).toHaveLength(100)
    expect(() => parseXml(nested(101))).toThrow(refusal('limit', /100 deep/))
  })

  test('attributes, declarations included, for each element', () => {
    expect(parseXml('<a b="" c=""><a b=""/></a>', { limits }).attributes()).toHaveLength(2)
    expect(() => parseXml('<a b="" c="" xmlns="urn:x"/>', { limits })).toThrow(
      refusal('limit', /2 attributes/),
    )
  })

  test('elements', () => {
    expect(parseXml('<a><b/><b/></a>', { limits }).elements()).toHaveLength(2)
    expect(() => parseXml('<a><b/><b/><b/></a>', { limits })).toThrow(refusal('limit', /3 elements/))
  })

  test.each([
    ['attributes in all', '<a b="" c=""><a b="" c=""/></a>', {}, /more than 3 attributes/],
    ["an element's name", '<abc:defghij xmlns:abc="u"/>', { names: 9 }, /name has more than 9/],
    ["an attribute's name", '<a bcdefghijk=""/>', { names: 9 }, /name has more than 9/],
    ['a URI', '<a xmlns="urn:abcdef"/>', { names: 9 }, /URI has more than 9/],
    ['namespaces in scope', '<a xmlns="u"><a xmlns="v"/></a>', { namespaces: 1 }, /more than 1 namespace/],
  ])('%s', (_, text, more, reason) => {
    expect(parseXml(text)).toBeDefined()
    for (const message of [false, true])
      expect(() => parseXml(text, { limits: { ...limits, ...more }, message })).toThrow(
        refusal('limit', reason),
      )
  })

  test('the parses of one message share its count of elements', () => {
    const options = { limits: { ...limits, tally: { bytes: 0, elements: 0, attributes: 0 } }, message: true }
    const root = parseXml('<a><b/><!----></a>', options)
    expect(parseFragment('<c/>', root, options)).toHaveLength(1)
    expect(() => parseFragment('<c/>', root, options)).toThrow(refusal('limit', /3 elements/))
  })

  test.each([
    ['a name', 'b9=""'],
    ['a name among the first', 'b0=""'],
    ['an expanded name', 'p:c="" q:c=""'],
  ])('%s that is repeated among many attributes is found', (_, last) => {
    const many = Array.from({ length: 12 }, (_, at) => `b${at}=""`).join(' ')
    const read = (more) =>
      parseXml(`<a xmlns:p="u" xmlns:q="u" xmlns:r="v" ${many} ${more}/>`, { message: true })
    expect(read('p:c="" r:c="" c=""').attributes()).toHaveLength(15)
    expect(() => read(last)).toThrow(refusal('malformed', /duplicate/))
  })

  test('a long value is read whole across the pieces that it is tokenized in', () => {
    for (const pad of ['', 'x', 'xx', 'xxx', 'xxxx', 'xxxxx', 'xxxxxx', 'xxxxxxx']) {
      const root = parseXml(`<a>${pad}${'\r\n😀&lt;'.repeat(70_000)}</a>`)
      expect(root.text() === pad + '\n😀<'.repeat(70_000)).toBe(true)
    }
  })

  test('a prefix cannot be bound to blanks, which other parsers read as nothing', () => {
    expect(() => parseXml('<a xmlns:p=" "/>')).toThrow(refusal('malformed', /bound to nothing/))
  })

  test('a large message is counted beforehand, and what only looks like markup does not count', () => {
    const lookalike = '<b c="" d="" e=""><b><b><b>'
    const content = `<!--${lookalike}--><![CDATA[${lookalike}]]><b c='">' d="'/>"/><b>"" "" "" ></b >`
    const taken = []
    const read = (more, bounds) => {
      const tally = { bytes: 0, elements: 0, attributes: 0, take: (bytes) => taken.push(bytes) }
      const options = { limits: { ...limits, depth: 2, tally, ...bounds }, message: true }
      return parseXml(`<a>${content}${'x'.repeat(2 ** 21)}${more}</a>`, options)
    }
    expect(read('').elements()).toHaveLength(2)
    // Were it built, its first fault would be the entity.
    expect(() => read('&bad;<b/>')).toThrow(refusal('limit', /3 elements/))
    expect(() => read('&bad;<b><b/></b>', { elements: 9 })).toThrow(refusal('limit', /2 deep/))
    expect(() => read('&bad;<b c="" d="" e=""/>', { elements: 9 })).toThrow(refusal('limit', /2 attributes/))
    const bounds = { elements: 9, names: 5 }
    expect(read('<abcde fghij = "a long value" klmno=""/>', bounds).elements()).toHaveLength(3)
    for (const tag of ['<abcdef/>', '<b c="" abcdef=""/>'])
      expect(() => read(`&bad;${tag}`, bounds)).toThrow(refusal('limit', /name has more than 5/))
    expect(taken[0]).toBeGreaterThan(0)
  })

  test('parsing stops at the limit, not at the end', () => {
    expect(() => parseXml('<a>'.repeat(1_000_000))).toThrow(
      expect.objectContaining({ problem: 'limit', column: 303 }),
    )
  })

  test("a fragment's depth counts from the root of its context", () => {
    const context = parseXml('<a><b/></a>').firstElement()
    expect(parseFragment(nested(98), context)).toHaveLength(1)
    expect(() => parseFragment(nested(99), context)).toThrow(refusal('limit'))
  })
})

describe('line ends', () => {
  test('literal ones become LF in text and a space in attributes', () => {
    const element = parseXml('<a b="1\r\n2\r3\n4\t5">1\r\n2\r3<![CDATA[\r\n]]></a>')
    expect([element.attr('b'), element.text()]).toEqual(['1 2 3 4 5', '1\n2\n3\n'])
  })

  test.each(['', '<?xml version="1.1"?>'])('references and Unicode separators are data %s', (declaration) => {
    const data = '&#13;&#10;&#9;\u0085\u2028\u2029'
    const element = parseXml(`${declaration}<a b="${data}">${data}</a>`)
    for (const one of [element, parseXml(toXml(element))]) {
      expect([one.attr('b'), one.text()]).toEqual(Array(2).fill('\r\n\t\u0085\u2028\u2029'))
    }
  })
})

describe('namespaces', () => {
  test('the default applies to elements only, and can be undone', () => {
    const root = parseXml('<a xmlns="urn:x" b="1" xml:lang="en"><c xmlns=""><d/></c><e/></a>')
    const names = []
    root.walk(({ ns }) => names.push(ns))
    expect(names).toEqual(['urn:x', '', '', 'urn:x'])
    expect([root.attr('b'), root.attr('b', 'urn:x'), root.attr('lang', XML_NS)]).toEqual([
      '1',
      undefined,
      'en',
    ])
  })

  test('a prefix may be declared after its use, and a redeclaration ends with its element', () => {
    const root = parseXml('<a p:b="1" xmlns:p="urn:x"><p:c xmlns:p="urn:y"/><p:d/></a>')
    expect([root.attr('b', 'urn:x'), ...root.elements().map(({ ns }) => ns)]).toEqual(['1', 'urn:y', 'urn:x'])
  })
})

describe('a message', () => {
  test('loses its comments, and the text around one is whole', () => {
    const text = '<a>joe@example.org<!-- -->.test<![CDATA[!]]></a>'
    expect(parseXml(text, { message: true }).nodes()).toEqual(['joe@example.org.test!'])
    expect(parseXml(text).text()).toBe('joe@example.org.test!')
  })

  test.each(['<a><?b?></a>', '<?b c?><a/>'])('may hold no processing instruction: %s', (text) => {
    expect(parseXml(text).local).toBe('a')
    expect(() => parseXml(text, { message: true })).toThrow(refusal('malformed', /processing instructions/))
  })
})

describe('fragments', () => {
  const context = parseXml('<a xmlns="urn:x" xmlns:p="urn:p"><b/></a>').firstElement()
  const read = (text) =>
    parseFragment(text, context).map((node) => (typeof node === 'string' ? node : toCanonical(node)))

  test("hold several nodes, in their context's scope", () => {
    expect(read('1<c/>&amp;<![CDATA[<]]><p:d/>2')).toEqual([
      '1',
      '<c xmlns="urn:x"></c>',
      '&<',
      '<p:d xmlns:p="urn:p"></p:d>',
      '2',
    ])
    expect(context.nodes()).toEqual([])
  })

  test('may be empty, only text, or begin with a declaration', () => {
    expect([read(''), read(' x '), read(Buffer.alloc(0))]).toEqual([[], [' x '], []])
    expect(read('<?xml version="1.0" encoding="UTF-8"?><c/>')).toEqual(read('<c/>'))
    expect(read(Buffer.from('\ufeff<?xml\nversion="1.0"?><c/>'))).toEqual(read('<c/>'))
  })

  test.each(['<c>', '</b><b>', '<q:c/>', 'x&', 'x<', '<!-- x', '<?xml <c>x'])('%s is malformed', (text) => {
    expect(() => read(text)).toThrow(refusal('malformed'))
  })

  test('may hold no DTD', () => {
    expect(() => read('<!DOCTYPE c><c/>')).toThrow(refusal(expect.any(String), /doctype|DTD/))
  })
})

describe.each(['\n', '\r\n', '\r'])('lines that end in %j', (end) => {
  test('an element knows where its start tag begins', () => {
    const text = [
      '<?xml version="1.0"?>',
      '<a',
      '  b="',
      '"><!--',
      '--><c/><d',
      '/>',
      '<e>\u2028</e><f/></a>',
    ].join(end)
    const lines = {}
    parseXml(text).walk(({ local, line }) => {
      lines[local] = line
    })
    expect(lines).toEqual({ a: 2, c: 5, d: 5, e: 7, f: 7 })
  })

  test('an error has its line and column', () => {
    expect(() => parseXml(['<a>', '<b>', '  </c>', '</a>'].join(end))).toThrow(
      expect.objectContaining({ line: 3, column: 6 }),
    )
  })
})
