// Validation by xmllint against the published schemas, with the rpc wrappers that the published WSDLs imply.
import { spawnSync } from 'node:child_process'
import { mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { readFault } from '../../../src/soap/fault.ts'
import { readXmlFile, toXml, vocabulary } from '../../../src/xml/index.ts'
import { publishedFolder } from './published.js'

const WSDL = 'http://schemas.xmlsoap.org/wsdl/'
const XSD = 'http://www.w3.org/2001/XMLSchema'
const xsd = vocabulary(XSD, 'xs')

/** The headers, and the Body's element or the fault's detail. */
export const partsOf = (envelope) => [
  ...envelope.headers(),
  envelope.isFault ? readFault(envelope).detail : envelope.payload,
]

/** Each message of these WSDLs is named after its wrapper, and has the wrapper's children as its typed parts. */
function wrappersOf(wsdl) {
  const messages = wsdl
    .children(WSDL, 'message')
    .filter((message) => /(Request|Response)$/.test(message.attr('name')))
  const wrappers = messages.map((message) => {
    const parts = message.children(WSDL, 'part').filter((part) => part.attr('type'))
    const children = parts.map((part) => xsd('element', { name: part.attr('name'), type: part.attr('type') }))
    return xsd(
      'element',
      { name: message.attr('name').replace(/Request$/, '') },
      xsd('complexType', {}, xsd('sequence', {}, children)),
    )
  })
  const imports = wsdl
    .descendants(XSD, 'import')
    .map((one) => xsd('import', { namespace: one.attr('namespace') }))
  const schema = xsd('schema', { targetNamespace: wsdl.attr('targetNamespace') }, imports, wrappers)
  for (const [prefix, ns] of wsdl.scope()) if (prefix) schema.declare(prefix, ns)
  return schema
}

function writeSchema(published, save) {
  const files = readdirSync(published, { recursive: true }).filter((file) => /^2002.*\.xsd$/.test(file))
  const read = (file) => readXmlFile(join(published, file))
  const derived = [
    read('2002-10/Manufacturer.wsdl')
      .descendants(XSD, 'schema')
      .find((schema) => schema.attr('targetNamespace')),
    wrappersOf(read('2002-08/Retailer.wsdl')),
    wrappersOf(read('2002-08/Warehouse.wsdl')),
  ]
  const imports = [...files.map((file) => join(published, file)), ...derived.map(save)].map((file) =>
    xsd('import', {
      namespace: readXmlFile(file).attr('targetNamespace'),
      schemaLocation: pathToFileURL(file).href,
    }),
  )
  return save(xsd('schema', {}, imports))
}

/** The XML of the elements that are not valid. */
export async function violations(elements) {
  const published = await publishedFolder()
  const folder = mkdtempSync(join(tmpdir(), 'soapgate-scm-schemas-'))
  let count = 0
  const save = (element) => {
    const file = join(folder, `${count++}.xml`)
    writeFileSync(file, toXml(element))
    return file
  }
  try {
    const schema = writeSchema(published, save)
    const files = elements.map(save)
    const { error, status, stderr } = spawnSync(
      'xmllint',
      ['--nonet', '--noout', '--schema', schema, ...files],
      { encoding: 'utf8' },
    )
    // 3 means an invalid document; anything else is a failure of the validator.
    if (error || ![0, 3].includes(status)) throw error ?? new Error(stderr)
    return elements.filter((_element, at) => !stderr.includes(`${files[at]} validates`)).map(toXml)
  } finally {
    rmSync(folder, { recursive: true })
  }
}
