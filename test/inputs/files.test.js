// A whole configuration, saved or laid out another way, is the same gateway.
import { readFileSync, writeFileSync } from 'node:fs'
import { afterAll, expect, test } from 'vitest'
import { loadConfig } from '../../src/gateway/config/load.ts'
import { packagePath } from '../../src/paths.ts'
import { edit, splitWsdl } from '../gateway/support.js'
import { cleanUp, envelope, payload, servicePort, writeConfig } from '../support/gateway.js'
import { testKeys } from '../support/keys.js'
import { loosen, TEXT_FORMS, XML_FORMS } from './forms.js'

afterAll(cleanUp)

const PASSWORD = 'süß\u2028€\u0085'
const bundled = (name) => readFileSync(packagePath('policies', `${name}.xml`), 'utf8')
const mapped = (files, change) =>
  Object.fromEntries(Object.entries(files).map(([name, text]) => [name, change(text)]))

const wsdl = splitWsdl()
const XML_FILES = {
  ...wsdl,
  'types/echo.xsd': edit(wsdl['types/echo.xsd'], 'type="xs:string" minOccurs', 'fixed="Größe €" $&'),
  'signed.xml': edit(bundled('DSig'), '<sp:Body/>', '$&<sp:Header Name="Größe" Namespace="urn:app:€"/>'),
}
const TEXT_FILES = {
  'users.yaml': `# Who may call\njörg:\n  password: "${PASSWORD}"\n  roles: [käufer]\n`,
  'own.key': testKeys().service.keyPem,
  'own.crt': testKeys().service.certPem,
}

/** All that a config makes of those files. */
function outcome({ xml = (text) => text, text = (same) => same, policies = ['signed.xml'], more = {} }) {
  const port = {
    path: '/a',
    backend: 'http://127.0.0.1:1',
    wsdl: 'main.wsdl',
    key: 'own',
    allow: 'role:käufer',
  }
  const file = writeConfig(
    {
      users: 'users.yaml',
      keys: { own: { cert: 'own.crt', key: 'own.key' } },
      ports: { a: { ...port, policies } },
    },
    { ...mapped({ ...XML_FILES, ...more }, xml), ...mapped(TEXT_FILES, text) },
  )
  writeFileSync(file, text(readFileSync(file, 'utf8')))
  const [{ operations, party, allow, wsdl }] = loadConfig(file).ports
  return {
    operations: operations.map(({ name, actions, policy }) => [name, actions, policy.hash]),
    published: wsdl.sections('http://gateway/a').map((one) => one.text()),
    password: party.users.passwordOf('jörg'),
    key: party.signingKeys[0].certificate.fingerprint,
    allow: allow.entries,
  }
}

const clean = outcome({})

test('the clean files are read as they are written', () => {
  expect(clean).toMatchObject({ password: PASSWORD, allow: ['role:käufer'] })
  expect(clean.published.join()).toMatch(/Name="Größe".*urn:app:€.*fixed="Größe €"/s)
})

test.each(Object.keys(XML_FORMS))('policies, WSDLs, schemas, keys, users and config in %s', (form) => {
  expect(outcome({ xml: XML_FORMS[form], text: TEXT_FORMS[form] })).toEqual(clean)
})

test('line breaks around the URIs of policies and WSDLs change nothing that is enforced', () => {
  const names = ['DSig', 'Encrypt', 'UsernameToken', 'ReliableMsg']
  const more = Object.fromEntries(names.map((name) => [`own-${name}.xml`, bundled(name)]))
  const files = { more, policies: Object.keys(more) }
  expect(outcome({ ...files, xml: (text) => loosen(text) }).operations).toEqual(outcome(files).operations)
})

test.each(['signed.xml', 'types/echo.xsd'])('a bad byte in %s is named with its place', (name) => {
  const xml = (text) => (text === XML_FILES[name] ? Buffer.from(text.replace('€', ''), 'latin1') : text)
  expect(() => outcome({ xml })).toThrow(new RegExp(`${name}:\\d+: .* byte offset \\d+ \\(0xf6\\)`))
})

test.each(['UTF-16BE', 'windows-1252'])('a schema in %s validates as the clean one does', async (form) => {
  const files = mapped(XML_FILES, XML_FORMS[form])
  const gateway = await servicePort({ wsdl: 'main.wsdl', validate: 'requests' }, { files })
  const codeFor = async (secret) =>
    (await gateway.call('service', envelope(payload().replace('classified', secret)))).record.code
  expect([await codeFor('Größe €'), await codeFor('Grosse')]).toEqual([null, 'SCHEMA'])
  expect(gateway.backend.calls).toHaveLength(1)
})
