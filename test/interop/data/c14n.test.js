// The published vectors of exclusive canonicalisation. A signature here covers whole subtrees only, since
// XPath transforms are refused, so the vectors that pick single nodes out of a subtree do not apply.
import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { parseXml, toCanonical } from '../../../src/xml/index.ts'
import { dataPath, dataTable } from '../../support/shared-data.js'

const SUBTREE = /^\(\/\/\.\|\/\/@\*\|\/\/namespace::\*\)\[ancestor-or-self::([\w:]+)\]$/

const read = (name) => readFileSync(dataPath('signatures', 'c14n', name))

/** A test for the top elements of the node set; `undefined` if the set is not made of whole subtrees. */
function apexTest(nodeSet) {
  const id = /^subtree with Id="(.+)"$/.exec(nodeSet)?.[1]
  if (id) return (element) => element.attr('Id') === id
  const xpath = parseXml(read(nodeSet))
  const name = SUBTREE.exec(xpath.text().replace(/\s/g, ''))?.[1]
  if (!name) return undefined
  const { ns, local } = xpath.resolve(name)
  return (element) => element.is(ns, local)
}

const apexes = (element, isApex) =>
  isApex(element) ? [element] : element.elements().flatMap((child) => apexes(child, isApex))

const exclusive = dataTable('signatures', 'c14n', 'cases.tsv').filter((row) => row.algorithm === 'exclusive')
const withDtd = exclusive.filter((row) => row['has DOCTYPE'] === 'yes')
const dtdFree = exclusive.filter((row) => row['has DOCTYPE'] === 'no')
const subtrees = dtdFree.filter((row) => apexTest(row['node set']))

test('every exclusive vector is accounted for', () => {
  expect([exclusive.length, withDtd.length, dtdFree.length, subtrees.length]).toEqual([22, 2, 20, 7])
  // Each of the others narrows the subtree with a further condition.
  for (const row of dtdFree.filter((one) => !subtrees.includes(one))) {
    expect(parseXml(read(row['node set'])).text()).toMatch(/ancestor-or-self::bar:Something\s+and\s/)
  }
})

test.each(subtrees)('$expected', (row) => {
  const prefixes = row['inclusive prefixes']
  const options = {
    comments: row['with comments'] === 'yes',
    inclusivePrefixes: prefixes === '-' ? [] : prefixes.split(' '),
  }
  const found = apexes(parseXml(read(row.input)), apexTest(row['node set']))
  expect(found).toHaveLength(1)
  expect(toCanonical(found[0], options)).toBe(read(row.expected).toString())
})

test.each(withDtd)('$input is refused for its DTD', (row) => {
  expect(() => parseXml(read(row.input))).toThrow(expect.objectContaining({ problem: 'doctype' }))
})
