// The XPath subset, against libxml2.
import fc from 'fast-check'
import { XmlDocument } from 'libxml2-wasm'
import { expect, test } from 'vitest'
import { compileXPath, parseXml, XPathError } from '../../src/xml/index.ts'

const PREFIXES = { p: 'urn:p', q: 'urn:q' }
// The default namespace must not apply to names in an expression.
const SCOPE = parseXml('<scope xmlns="urn:p" xmlns:p="urn:p" xmlns:q="urn:q"/>')

/** Gives each element its place in the document as the attribute `n`. */
function numbered(text) {
  let n = 0
  return text.replaceAll(/<[^\s/>!?]+/g, (tag) => `${tag} n="${n++}"`)
}

/** A selection is a set, so its order is left out. */
const ours = (expression, text) =>
  compileXPath(
    expression,
    SCOPE,
  )(parseXml(text))
    .map((element) => Number(element.attr('n')))
    .sort((a, b) => a - b)

function reference(expression, text) {
  const document = XmlDocument.fromString(text)
  try {
    return document.root.find(expression, PREFIXES).map((element) => Number(element.attr('n').value))
  } finally {
    document.dispose()
  }
}

const DOCUMENT = numbered(`<s:Envelope xmlns:s="urn:p" xmlns:t="urn:q" xml:lang="en">
  <s:Header><t:a id="1"/><t:a id="2" t:id="x"/><!-- between --><t:b id=""/><a id="it's"/></s:Header>
  <s:Body>
    <order xmlns="urn:q"><a><a><b/></a><b/></a>text<b id="1"/><a xmlns=""><b/></a></order>
    <and><or/><not/><child/><div/></and><größe/><a-b.c_1/><कीमत/><a·b/>
  </s:Body>
</s:Envelope>`)

test.each([
  '/p:Envelope',
  '/*',
  '/p:Envelope/p:Body',
  '/p:Envelope/p:Header/q:a',
  '/p:Envelope/p:Header/q:*',
  '/p:Envelope/*/*',
  '/child::p:Envelope/child::*',
  'p:Body',
  './p:Body',
  './/q:b',
  '*/a',
  '//*',
  '//p:Envelope',
  '//a',
  '//q:a//q:b',
  '//q:a//*',
  '//p:Body//a/b',
  '//q:a[1]',
  '//q:a[2]',
  '//*[3]',
  '//q:a[01]',
  '//*[@id][2]',
  '//*[2][@id]',
  "//*[@id='1']",
  '//*[@id="it\'s"]',
  "//*[@id='']",
  "//*[@id!='1']",
  "//*[not(@id='1')]",
  '//*[@q:id]',
  "/*[@xml:lang='en']",
  "//*[local-name()='a']",
  "//*[local-name(.)!='a']",
  "//*[namespace-uri()='']",
  '//*[namespace-uri()]',
  '//*[not(namespace-uri())]',
  '//*[local-name()]',
  "/*[namespace-uri()='urn:p' and local-name()='Envelope']/*[namespace-uri()='urn:p' and local-name()='Body']",
  "//*[@id='2' or local-name()='b' and @id]",
  "//*[(@id='2' or local-name()='b') and @id]",
  '//q:a | //q:b | //q:a[1]',
  'p:Header | /p:Envelope',
  ' / p:Envelope\n/\tp:Header / q:a [ @id = "2" ] ',
  '//and/or | //and/not | //and/child | //div',
  '//größe',
  '//कीमत',
  '//a·b',
  '//a-b.c_1',
])('%s selects what libxml2 selects', (expression) => {
  const expected = reference(expression, DOCUMENT)
  expect(expected).not.toEqual([])
  expect(ours(expression, DOCUMENT)).toEqual(expected)
})

test.each(['/Envelope', '/p:Body', 'p:Envelope', '//q:a[0]', '//q:a[9]', '//order', "//q:b[@q:id!='x']"])(
  '%s selects nothing, as in libxml2',
  (expression) => {
    expect([ours(expression, DOCUMENT), reference(expression, DOCUMENT)]).toEqual([[], []])
  },
)

const joined = (part, separator, maxLength) =>
  fc.array(part, { minLength: 1, maxLength }).map((parts) => parts.join(separator))
const text = (...parts) =>
  fc
    .tuple(...parts.map((part) => (typeof part === 'string' ? fc.constant(part) : part)))
    .map((all) => all.join(''))

const name = fc.constantFrom('a', 'b', 'p:a', 'p:b', 'q:a')
const attributes = fc.constantFrom('', '', ' id="1"', ' id=""', ' p:id="1"', ' id="a" p:id="2"')
const element = (depth) =>
  fc
    .tuple(
      name,
      attributes,
      depth > 0
        ? joined(fc.oneof(element(depth - 1), element(0), fc.constant('text')), '', 4)
        : fc.constant(''),
    )
    .map(([tag, own, content]) => `<${tag}${own}>${content}</${tag}>`)
const documents = joined(element(2), '', 3).map((content) =>
  numbered(`<a xmlns:p="urn:p" xmlns:q="urn:q">${content}</a>`),
)

const value = fc.constantFrom('@id', '@p:id', 'local-name()', 'namespace-uri(.)')
const comparison = text(value, fc.constantFrom('=', ' != '), fc.constantFrom("'1'", '"a"', "''", "'urn:p'"))
const condition = (depth) =>
  depth === 0
    ? fc.oneof(value, comparison)
    : fc.oneof(
        condition(0),
        text(fc.constantFrom('not(', '('), condition(depth - 1), ')'),
        text(condition(depth - 1), fc.constantFrom(' and ', ' or '), condition(depth - 1)),
      )
const predicate = text('[', fc.oneof(fc.constantFrom('1', '2', '3'), condition(2)), ']')
const step = text(
  fc.constantFrom('', '', 'child::'),
  fc.oneof(name, fc.constantFrom('*', '*', '*', 'p:*')),
  fc.oneof(fc.constant(''), joined(predicate, '', 2)),
)
const further = text(fc.constantFrom('/', '//'), step)
const path = text(
  fc.constantFrom('', '/', '//', '//', './', './/'),
  step,
  fc.oneof(fc.constant(''), joined(further, '', 2)),
)

test('any expression of the subset selects what libxml2 selects', () => {
  const numRuns = 1500
  let selecting = 0
  fc.assert(
    fc.property(joined(path, ' | ', 2), documents, (expression, document) => {
      const expected = reference(expression, document)
      if (expected.length > 0) selecting++
      expect(ours(expression, document)).toEqual(expected)
    }),
    { seed: 20, numRuns },
  )
  // Agreeing on empty selections would show little.
  expect(selecting).toBeGreaterThan(numRuns / 3)
})

test.each(
  [
    ['', /ends too early/],
    ['/', /ends too early/],
    ['.', /ends too early/],
    ['//a/', /ends too early/],
    ['//a |', /ends too early/],
    ['//a[1', /ends too early/],
    ['///a', /"\/" is not supported/],
    ['//a/..', /"\." is not supported/],
    ['//a/@id', /"@" is not supported/],
    ['//a/text()', /"text" is not supported/],
    ['//node()', /"node" is not supported/],
    ['descendant::a', /"descendant" is not supported/],
    ['//a/ancestor::*', /"ancestor" is not supported/],
    ['(//a)[1]', /"\(" is not supported/],
    ["id('x')", /"id" is not supported/],
    ['$variable', /"\$" is not supported/],
    ['//a[last()]', /"last" is not supported/],
    ['//a[position()=1]', /"position" is not supported/],
    ['//a[b]', /"b" is not supported/],
    ["//a[.='x']", /"\." is not supported/],
    ["//a[name()='a']", /"name" is not supported/],
    ["//a[contains(@id,'x')]", /"contains" is not supported/],
    ['//a[@*]', /"\*" is not supported/],
    ['//a[@id=1]', /"1" is not supported/],
    ['//a[@id>"1"]', /">" is not supported/],
    ['//a[@id=@n]', /"@" is not supported/],
    ["//a[@id='x]", /"'" is not supported/],
    ['//a[1.5]', /"\." is not supported/],
    ['//a[1 or @id]', /"or" is not supported/],
    ['//a[]', /"\]" is not supported/],
    ['//a b', /"b" is not supported/],
    ['//*:a', /":" is not supported/],
    ['//nobody:a', /the prefix "nobody" is not declared/],
    ['//a[@nobody:id]', /the prefix "nobody" is not declared/],
    [`//a[${'('.repeat(20_000)}@id${')'.repeat(20_000)}]`, /too long/],
  ].map(([expression, problem]) => [expression.slice(0, 40), expression, problem]),
)('"%s" is refused', (_, expression, problem) => {
  expect(() => compileXPath(expression, SCOPE)).toThrow(XPathError)
  expect(() => compileXPath(expression, SCOPE)).toThrow(problem)
})
