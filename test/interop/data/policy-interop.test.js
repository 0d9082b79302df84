// The W3C's WS-Policy interop cases. Results are compared as libxml2 reads them, by code that shares nothing
// with the normaliser.
import { readFileSync } from 'node:fs'
import { XmlDocument, XmlElement, XmlText } from 'libxml2-wasm'
import { describe, expect, test } from 'vitest'
import { intersect, merge, PolicyLibrary, toElement } from '../../../src/policies/algebra/index.ts'
import { toPrettyXml } from '../../../src/xml/index.ts'
import { dataPath, dataTable } from '../../support/shared-data.js'

const WSP = 'http://www.w3.org/ns/ws-policy'
const cases = dataTable('policy-interop', 'cases.tsv')
const library = new PolicyLibrary({ folders: [], base: dataPath('policy-interop') })
const load = (name) => library.loadFile(dataPath('policy-interop', name))

const nameOf = (node) => `{${node.namespaceUri}}${node.name}`
const isWsp = (node, local) => nameOf(node) === `{${WSP}}${local}`
const unordered = (items) => items.toSorted((a, b) => (JSON.stringify(a) < JSON.stringify(b) ? -1 : 1))

function childrenOf(element, type = XmlElement) {
  const children = []
  for (let node = element.firstChild; node; node = node.next) if (node instanceof type) children.push(node)
  return children
}

/** Reads Policy / ExactlyOne / All and nothing else, so a result that is not in normal form fails. */
function readNormalForm(policy) {
  const [choice, ...extra] = childrenOf(policy)
  if (!isWsp(policy, 'Policy') || !choice || !isWsp(choice, 'ExactlyOne') || extra.length > 0) {
    throw new Error(`not in normal form at line ${policy.line}`)
  }
  return unordered(
    childrenOf(choice).map((all) => {
      if (!isWsp(all, 'All')) throw new Error(`not an alternative at line ${all.line}`)
      return unordered(childrenOf(all).map(readAssertion))
    }),
  )
}

function readAssertion(element) {
  const isDefault = (attribute) => attribute.namespaceUri === WSP && attribute.value === 'false'
  return {
    name: nameOf(element),
    attributes: element.attrs
      .filter((attribute) => !isDefault(attribute))
      .map((attribute) => `${nameOf(attribute)}=${attribute.value}`)
      .sort(),
    text: childrenOf(element, XmlText)
      .map(({ content }) => content.trim())
      .join(''),
    children: childrenOf(element).map((child) =>
      isWsp(child, 'Policy') ? readNormalForm(child) : readAssertion(child),
    ),
  }
}

function read(xml) {
  const document = XmlDocument.fromBuffer(Buffer.from(xml))
  try {
    return readNormalForm(document.root)
  } finally {
    document.dispose()
  }
}

const expectedIn = (name) => read(readFileSync(dataPath('policy-interop', name)))

const OPERATIONS = {
  normalize: ({ input1 }) => load(input1),
  merge: ({ input1, input2 }) => merge(load(input1), load(input2)),
  intersect: ({ input1, input2, mode }) => intersect(load(input1), load(input2), { lax: mode === 'lax' }),
}

describe('WS-Policy interop', () => {
  test('has 138 cases', () => {
    expect(cases).toHaveLength(138)
  })

  test.each(cases)('$operation gives $expected', (row) => {
    const result = toPrettyXml(toElement(OPERATIONS[row.operation](row)))
    expect(read(result)).toEqual(expectedIn(row.expected))
  })

  test.each([
    ['nested policy', 'Policy2.xml', 'TripleDesRsa15', 'Basic256'],
    ['a parameter', 'Policy18.xml', '9000', '9001'],
    ['Ignorable', 'Policy31.xml', 'Ignorable="true"', 'Ignorable="false"'],
  ])('the comparison sees a change in %s', (_, name, from, to) => {
    const xml = toPrettyXml(toElement(load(name)))
    expect(read(xml.replace(from, to))).not.toEqual(read(xml))
  })
})
