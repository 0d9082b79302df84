// Other stacks' WSDLs: what we read in them, and whether what we publish from them is valid and means the same.
import { readdirSync, readFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { XmlDocument, XsdValidator } from 'libxml2-wasm'
import { describe, expect, test } from 'vitest'
import { normalize, policiesIn, policyKey, toElement } from '../../../src/policies/algebra/index.ts'
import { attachedPolicies, publishWsdl } from '../../../src/policies/attachment/index.ts'
import { loadWsdl, selectEndpoints } from '../../../src/soap/wsdl/index.ts'
import { readXmlFile, toPrettyXml } from '../../../src/xml/index.ts'
import { emptyLibrary, folderWith, mistake, outline, read } from '../../policy/helpers.js'
import { dataPath, dataTable } from '../../support/shared-data.js'
import { AT, download, load } from '../../wsdl/helpers.js'

const SCM = 'http://www.ws-i.org/SampleApplications/SupplyChainManagement'
const ADDRESS = 'https://gateway.example/service'
const WILD = dataTable('policies-in-the-wild', 'index.tsv')
/** Its `wsdl:import` is not in the data. */
const INCOMPLETE = 'oracle-owsm-fusion-account.wsdl'

const library = emptyLibrary()
const validator = XsdValidator.fromDoc(
  XmlDocument.fromBuffer(readFileSync(dataPath('schemas', 'wsdl-1.1.xsd'))),
)

/** Copies the file beside what it imports. One imported WSDL imports its importer back, by another name. */
function loadWild(file) {
  const { 'wsdl imports': imports } = WILD.find((row) => row.file === file)
  const [, location, answer] = /^(.*) -> (imported\/.*)$/.exec(imports) ?? []
  if (!answer) return loadWsdl(dataPath('policies-in-the-wild', file))
  const main = 'WSSecureConversation_policy.wsdl'
  const folder = folderWith({
    [main]: readFileSync(dataPath('policies-in-the-wild', file)),
    [basename(location)]: readFileSync(dataPath('policies-in-the-wild', answer)),
  })
  return loadWsdl(join(folder, main))
}

function schemaErrors(xml) {
  const document = XmlDocument.fromBuffer(Buffer.from(xml))
  try {
    validator.validate(document)
    return []
  } catch (error) {
    return error.details.map(({ message }) => message)
  } finally {
    document.dispose()
  }
}

/** What a client learns from an endpoint, in a form that can be compared. */
function meaning(wsdl, endpoint) {
  const skipped = new Set(['sources', 'parts', 'place', 'address', 'obstacle'])
  return JSON.stringify([endpoint, attachedPolicies(wsdl, endpoint, library)], (key, value) => {
    if (skipped.has(key)) return undefined
    if (value?.alternatives) return policyKey(value)
    return value instanceof Map ? [...value] : value
  })
}

function expectRoundTrip(wsdl, endpoint) {
  const files = download(publishWsdl(wsdl, [endpoint], attachedPolicies(wsdl, endpoint, library)), ADDRESS)
  const again = load(files['main.wsdl'], files)
  expect(again.endpoints).toMatchObject([{ address: ADDRESS }])
  expect(meaning(again, again.endpoints[0])).toBe(meaning(wsdl, endpoint))
  for (const [name, xml] of Object.entries(files)) {
    if (name.includes('wsdl')) {
      // WCF's session attributes and schema annotations are invalid in the originals, and clients rely on them.
      expect(schemaErrors(xml).filter((error) => !error.includes('schemas.microsoft.com'))).toEqual([])
    }
    for (const { address } of wsdl.endpoints) {
      if (address) expect(xml.toLowerCase()).not.toContain(`location="${address.toLowerCase()}`)
    }
  }
}

describe('the WS-I supply chain', () => {
  const scm = (file) => loadWsdl(dataPath('wsi-scm', file))

  test('Manufacturer has two port types, with headers and with faults from an imported WSDL', () => {
    const wsdl = scm('2002-10/Manufacturer.wsdl')
    expect(wsdl.documents.map(({ file }) => basename(file))).toEqual([
      'Manufacturer.wsdl',
      'Configuration.wsdl',
      'Configuration.xsd',
      'ManufacturerPO.xsd',
      'ManufacturerSN.xsd',
    ])
    expect(wsdl.missing).toMatchObject([{ location: 'http://schemas.xmlsoap.org/soap/envelope/' }])
    expect(mistake(() => selectEndpoints(wsdl, undefined, AT)).fix).toMatch(
      /ManufacturerSoapBinding.*WarehouseCallback/,
    )
    expect(selectEndpoints(wsdl, 'ManufacturerSoapBinding', AT)[0].operations).toMatchObject([
      {
        name: 'submitPO',
        soapAction: undefined,
        input: {
          element: { ns: `${SCM}/2002-10/ManufacturerPO.xsd`, local: 'PurchaseOrder' },
          headers: [{ local: 'Configuration' }, { local: 'StartHeader' }],
        },
        output: { element: { local: 'ackPO' } },
        faults: [{ element: { local: 'submitPOFault' } }, { element: { local: 'ConfigurationFault' } }],
      },
    ])
  })

  test('Retailer is rpc, and LoggingFacility has a one-way operation', () => {
    const ns = `${SCM}/2002-08/Retailer.wsdl`
    expect(scm('2002-08/Retailer.wsdl').endpoints[0].operations[0]).toMatchObject({
      style: 'rpc',
      input: { element: { ns, local: 'getCatalog' } },
      output: { element: { ns, local: 'getCatalogResponse' } },
    })
    expect(scm('2002-08/LoggingFacility.wsdl').endpoints[0].operations[0]).toMatchObject({
      name: 'logEvent',
      output: undefined,
    })
  })

  test.each([
    '2002-10/Manufacturer',
    '2002-08/Retailer',
    '2002-08/Warehouse',
    '2002-08/LoggingFacility',
    '2002-08/Configurator',
  ])('%s is published with a service of its own', (name) => {
    const wsdl = scm(`${name}.wsdl`)
    expect(wsdl.endpoints[0].address).toBeUndefined()
    for (const endpoint of wsdl.endpoints) expectRoundTrip(wsdl, endpoint)
  })

  test.each([
    ['Manufacturer', 4],
    ['Warehouse', 3],
    ['Retailer', 1],
  ])("Axis's %s imports by URL, and loads once the files are beside it", (name, ports) => {
    expect(mistake(() => scm(`axis-service-wsdls/${name}Impl.wsdl`)).fix).toContain(`${name}.wsdl`)
    const files = ['2002-08', '2002-10', 'axis-service-wsdls'].flatMap((folder) =>
      readdirSync(dataPath('wsi-scm', folder)).map((file) => [
        file,
        readFileSync(dataPath('wsi-scm', folder, file)),
      ]),
    )
    const wsdl = loadWsdl(join(folderWith(Object.fromEntries(files)), `${name}Impl.wsdl`))
    expect(wsdl.endpoints.filter(({ address }) => address)).toHaveLength(ports)
    for (const endpoint of wsdl.endpoints) expectRoundTrip(wsdl, endpoint)
  })
})

describe('policies in the wild', () => {
  const attachedIn = (file, name) => {
    const wsdl = loadWild(file)
    return attachedPolicies(wsdl, selectEndpoints(wsdl, name, AT)[0], library)
  }

  test.each(WILD)('every policy in $file is normalised, and reads back the same', ({ file }) => {
    const policies = policiesIn(readXmlFile(dataPath('policies-in-the-wild', file)))
    expect(policies).not.toHaveLength(0)
    for (const element of policies) {
      const policy = normalize(element, file, library)
      expect(policyKey(read(toPrettyXml(toElement(policy))))).toBe(policyKey(policy))
    }
  })

  const unbound = ['dk-serviceplatformen-token.wsdl', 'us-gfipm-system-to-system.wsdl']
  const bound = WILD.filter(
    (row) => row['root element'] !== 'Policy' && ![INCOMPLETE, ...unbound].includes(row.file),
  )

  test.each(bound)('every endpoint of $file is published faithfully', ({ file }) => {
    const wsdl = loadWild(file)
    expect(wsdl.endpoints).not.toHaveLength(0)
    for (const endpoint of wsdl.endpoints) expectRoundTrip(wsdl, endpoint)
  })

  test('the others are refused with the reason', () => {
    for (const file of unbound) expect(mistake(() => attachedIn(file)).problem).toMatch(/no SOAP binding/)
    expect(mistake(() => loadWild(INCOMPLETE)).fix).toContain('ServiceException.wsdl')
  })

  test('WCF attaches to the binding, the operation and each message', () => {
    const { endpoint, operations } = attachedIn('wcf-wshttp-transactionflow.wsdl')
    expect(outline(endpoint)).toEqual([
      expect.stringMatching(/^SymmetricBinding\(.*SpnegoContextToken.* UsingAddressing$/),
    ])
    const { operation, input, output } = operations.get('AddCategory')
    expect(outline(operation)[0]).toContain('ATAssertion')
    expect([input, output].flatMap(outline)).toEqual([
      'SignedParts EncryptedParts',
      'SignedParts EncryptedParts',
    ])
  })

  test('a duplex contract has only the operations that a caller starts', () => {
    expect(loadWild('wcf-wsdualhttp-reliablesession.wsdl').endpoints).toMatchObject([
      {
        version: { name: '1.2' },
        operations: [{ name: 'Dodaj', input: { action: 'http://tempuri.org/ILoad/Dodaj' } }],
      },
    ])
  })

  test('JBossWS writes a draft policy inside the binding', () => {
    expect(outline(attachedIn('jbossws-rm.wsdl').endpoint)).toEqual(['UsingAddressing RMAssertion'])
  })

  test("AD FS's metadata reply is read as the WSDL inside it", () => {
    const file = 'adfs-mex-getresponse.xml'
    const ports = readFileSync(dataPath('policies-in-the-wild', file), 'utf8').match(/<wsdl:port /g)
    expect(loadWild(file).endpoints).toHaveLength(ports.length)
  })
})
