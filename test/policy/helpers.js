import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { onTestFinished } from 'vitest'
import { normalize, PolicyLibrary } from '../../src/policies/algebra/index.ts'
import { parseXml, SourceError } from '../../src/xml/index.ts'

export const WSP15 = 'http://www.w3.org/ns/ws-policy'
export const WSP12 = 'http://schemas.xmlsoap.org/ws/2004/09/policy'
export const WSU = 'http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-utility-1.0.xsd'

export const emptyLibrary = () => new PolicyLibrary({ folders: [], base: '.' })

export const policyXml = (body, attributes = '', ns = WSP15) =>
  `<wsp:Policy xmlns:wsp="${ns}" xmlns:wsu="${WSU}" xmlns:x="urn:x" ${attributes}>${body}</wsp:Policy>`

export const ref = (uri) => `<wsp:PolicyReference URI="${uri}"/>`

export const read = (xml) => normalize(parseXml(xml), 'test.xml', emptyLibrary())

export const policy = (body, ns) => read(policyXml(body, '', ns))

/** Each alternative as text: `A(B) C?` is A with B nested in it, and an ignorable C. */
export const outline = ({ alternatives }) => alternatives.map(outlineOf)

function outlineOf(alternative) {
  return alternative
    .map(
      ({ local, nested, ignorable }) =>
        `${local}${nested ? `(${outlineOf(nested)})` : ''}${ignorable ? '?' : ''}`,
    )
    .join(' ')
}

/** A folder with these files in it, which lasts until the test ends. */
export function folderWith(files) {
  const folder = mkdtempSync(join(tmpdir(), 'soapgate-'))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true })
    writeFileSync(join(folder, name), content)
  }
  return folder
}

/** The SourceError that `action` must throw. */
export function mistake(action) {
  try {
    action()
  } catch (error) {
    if (error instanceof SourceError) return error
    throw error
  }
  throw new Error('no error was thrown')
}

/** The same document as other editors and systems save it. */
export const SAVED_FORMS = {
  'UTF-8 with a byte-order mark': (xml) => Buffer.from(`\ufeff${xml}`),
  'UTF-16': (xml) => Buffer.from(`\ufeff${xml}`, 'utf16le'),
  'Latin-1': (xml) => Buffer.from(`<?xml version="1.0" encoding="ISO-8859-1"?>${xml}`, 'latin1'),
  'CRLF line ends': (xml) => xml.replaceAll('\n', '\r\n'),
}
