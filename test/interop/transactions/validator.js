// Validates against the schemas of WS-Coordination and WS-AtomicTransaction. Header and Body are lax wildcards,
// which pass whatever has no declaration, so each element that matters must also fail once it is broken.
import { spawnSync } from 'node:child_process'
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { afterAll, expect } from 'vitest'
import { parseXml, toXml, unqualified } from '../../../src/xml/index.ts'
import { dataPath } from '../../support/shared-data.js'

const SCHEMAS = {
  xml: 'http://www.w3.org/XML/1998/namespace',
  'soap-1.1-envelope': 'http://schemas.xmlsoap.org/soap/envelope/',
  'soap-1.2-envelope': 'http://www.w3.org/2003/05/soap-envelope',
  'ws-addr': 'http://www.w3.org/2005/08/addressing',
  'ws-addr-200408': 'http://schemas.xmlsoap.org/ws/2004/08/addressing',
  'wscoor-200410': 'http://schemas.xmlsoap.org/ws/2004/10/wscoor',
  'wscoor-200606': 'http://docs.oasis-open.org/ws-tx/wscoor/2006/06',
  'wsat-200410': 'http://schemas.xmlsoap.org/ws/2004/10/wsat',
  'wsat-200606': 'http://docs.oasis-open.org/ws-tx/wsat/2006/06',
}

const folder = mkdtempSync(join(tmpdir(), 'soapgate-schemas-'))
const schema = join(folder, 'all.xsd')
const imports = Object.entries(SCHEMAS).map(
  ([name, ns]) =>
    `<import namespace="${ns}" schemaLocation="${pathToFileURL(dataPath('schemas', `${name}.xsd`))}"/>`,
)
writeFileSync(schema, `<schema xmlns="http://www.w3.org/2001/XMLSchema">${imports.join('')}</schema>`)

afterAll(() => rmSync(folder, { recursive: true }))

function errorsIn(input) {
  const env = { ...process.env, XML_CATALOG_FILES: dataPath('schemas', 'catalog.xml') }
  const options = ['--nonet', '--noout', '--schema', schema, '-']
  const { error, status, stderr } = spawnSync('xmllint', options, { input, encoding: 'utf8', env })
  // 3 means an invalid document; anything else is a failure of the validator.
  if (error || ![0, 3].includes(status)) throw error ?? new Error(stderr)
  return stderr.split('\n').filter((line) => line.includes('validity error'))
}

/** `names` are local names that the document must have. */
export function expectValid(xml, names) {
  expect(errorsIn(xml), xml).toEqual([])
  for (const name of names) {
    const root = parseXml(xml)
    const found = []
    root.walk((element) => element.local === name && found.push(element))
    found[0].prepend('broken', unqualified('broken'))
    expect(errorsIn(toXml(root)).join('\n'), name).toMatch(
      new RegExp(`Element '(\\{[^}]*\\})?(${name}|broken)'`),
    )
  }
}
