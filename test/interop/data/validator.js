// Validates against the standards' schemas. Nearly every container in them is a lax wildcard,
// which passes whatever has no declaration, so all schemas are loaded together, and each test also shows
// that the elements it is about fail once they are broken.
import { spawnSync } from 'node:child_process'
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { afterAll, expect } from 'vitest'
import { parseXml, toXml, unqualified } from '../../../src/xml/index.ts'
import { dataPath } from '../../support/shared-data.js'

const SCHEMAS = [
  'xml',
  'soap-1.1-envelope',
  'soap-1.2-envelope',
  'xmldsig-core-schema',
  'exc-c14n',
  'xenc-schema',
  'oasis-200401-wss-wssecurity-utility-1.0',
  'oasis-200401-wss-wssecurity-secext-1.0',
  'oasis-wss-wssecurity-secext-1.1',
  'ws-addr',
  'ws-addr-200408',
  'ws-policy-200409',
  'ws-policy-1.5',
  'ws-secureconversation-200502',
  'ws-secureconversation-1.3',
  'ws-trust-200502',
  'ws-trust-1.3',
  'ws-securitypolicy-1.1',
  'ws-securitypolicy-1.2',
  'wsdl-1.1',
  'MetadataExchange',
  'saml-schema-assertion-1.1',
  'saml-schema-assertion-2.0',
  'saml-schema-metadata-2.0',
  'ws-federation',
  'wsrm-1.1',
  'wsrm-200502',
  'wsrm-policy-1.1',
  'wsrm-policy-200502',
  'wscoor-200410',
  'wscoor-200606',
  'wsat-200410',
  'wsat-200606',
]

const folder = mkdtempSync(join(tmpdir(), 'soapgate-schemas-'))
const imports = SCHEMAS.map((name) => {
  const file = dataPath('schemas', `${name}.xsd`)
  const [, ns] = /targetNamespace\s*=\s*["']([^"']+)/.exec(readFileSync(file, 'utf8'))
  return `<import namespace="${ns}" schemaLocation="${pathToFileURL(file)}"/>`
})
writeFileSync(
  join(folder, 'all.xsd'),
  `<schema xmlns="http://www.w3.org/2001/XMLSchema">${imports.join('')}</schema>`,
)

afterAll(() => rmSync(folder, { recursive: true }))

function errorsIn(xml) {
  const env = { ...process.env, XML_CATALOG_FILES: dataPath('schemas', 'catalog.xml') }
  const options = ['--nonet', '--noout', '--schema', join(folder, 'all.xsd'), '-']
  // RFC 5280 allows serial numbers of 48 digits, and so does xs:integer, but libxml2 2.9 stops at 24.
  const input = xml.replace(/(?<=X509SerialNumber>\d{24})\d+/g, '')
  const { error, status, stderr } = spawnSync('xmllint', options, { input, encoding: 'utf8', env })
  // 3 means an invalid document; anything else is a failure of the validator.
  if (error || ![0, 3].includes(status)) throw error ?? new Error(stderr)
  return stderr.split('\n').filter((line) => line.includes('validity error'))
}

/** `names` are local names that the document must have. The twin of each gains a child that no schema allows. */
export function expectValid(xml, names) {
  expect(errorsIn(xml)).toEqual([])
  for (const name of names) {
    const root = parseXml(xml)
    const found = []
    root.walk((element) => element.local === name && found.push(element))
    expect(found, name).not.toEqual([])
    // Text breaks element-only content, and an element breaks simple or empty content.
    found[0].prepend('broken', unqualified('broken'))
    expect(errorsIn(toXml(root)).join('\n'), name).toMatch(
      new RegExp(`Element '(\\{[^}]*\\})?(${name}|broken)'`),
    )
  }
}
