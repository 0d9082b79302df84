// Each row is a config with one mistake. The line that must be blamed is marked HERE, in a comment.
import { writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { afterAll, expect, test } from 'vitest'
import { loadConfig } from '../../src/gateway/config/load.ts'
import { SourceError } from '../../src/xml/index.ts'
import { cleanUp, writeConfig } from '../support/gateway.js'
import { testKeys } from '../support/keys.js'
import { echoWsdl, policy, WSP } from './support.js'

afterAll(cleanUp)

const HEAD = `keys:
  own: { cert: own.crt, key: own.key }
ports:
  a:
    path: /a
`
const SERVICE = `${HEAD}    backend: http://127.0.0.1:9000/a\n`
const indented = (lines) => lines.map((line) => `    ${line}\n`).join('')

const top = (...lines) => `${lines.join('\n')}\n${SERVICE}`
const port = (...lines) => SERVICE + indented(lines)
const secured = (...lines) => port('key: own', 'trust: ca.crt', ...lines)
const client = (...lines) =>
  `listen: { internal: 127.0.0.1:8081 }\n${HEAD}${indented(['partner: http://127.0.0.1:9000/a', ...lines])}`
const blamePort = (config) => config.replace('  a:\n', '  a: # HERE\n')
const withKey = (entry) => SERVICE.replace('keys:\n', `keys:\n  more: ${entry} # HERE\n`)
const withPolicy = (content, before = '') => ({
  'gateway.yaml': secured(`policies: [${before}Own.xml]`),
  'Own.xml': policy(`\n${content} <!-- HERE -->\n`),
})
const withWsdl = (from, to) => ({
  'gateway.yaml': port('wsdl: b.wsdl'),
  'b.wsdl': echoWsdl.replace(from, `${to} <!-- HERE -->`),
})
const variable = (name) => `\${${name}}`

// biome-ignore format: a table
const MISTAKES = [
  ['an empty file', '# HERE', /ports is missing/, /add "ports:"/],
  ['no ports', 'data: d\nports: # HERE', /no ports/, /add one/],
  ['a list for a file', '- a # HERE', /the file is not a mapping/, /write it as a mapping/],
  ['a tab', `${SERVICE}\tkey: own # HERE`, /Tabs/, /indent with spaces/],
  ['a repeated key', port('path: /b # HERE'), /unique/, /each key once/],
  ['two documents', `${SERVICE}--- # HERE\ndata: d`, /more than one YAML document/, /remove the ---/],
  ['an alias with no anchor', port('key: *own # HERE'), /\*own/, /&own/],
  ['a value that YAML takes for a tag', top('users:', '  joe:', '    password: !secret now # HERE'), /begins with !/, /quotes/],
  ['an unquoted variable', top(`users: { joe: { password: ${variable('P')} } } # HERE`), /./, /put quotes around/],
  ['an unset variable', port(`timeout: ${variable('UNSET')} # HERE`), /UNSET is not set/, /give a default/],
  ['a misspelt top-level key', top('publicURL: http://a # HERE'), /"publicURL" is not a setting/, /"publicUrl"/],
  ['a misspelt port key', port('polices: [DSig] # HERE'), /"polices" is not a setting of ports.a/, /"policies"/],
  ['a misspelt limit', port('limits:', '  deep: 5 # HERE'), /"deep"/, /depth/],
  ["a port's own key in defaults", top('defaults:', '  backend: http://a # HERE'), /not a setting of defaults/, /use one of/],
  ['a missing path', blamePort(SERVICE.replace('    path: /a\n', '')), /path is missing/, /add "path:"/],
  ['a path with no slash', SERVICE.replace('path: /a', 'path: a # HERE'), /not a path/, /begin it with \//],
  ['a path used twice', `${SERVICE}  b:\n    backend: http://b\n    path: /a # HERE`, /"a" already has the path/, /own path/],
  ['a bad port name', SERVICE.replace('  a:', '  a b: # HERE'), /name is not usable/, /letters/],
  ['no backend', blamePort(HEAD), /nowhere to send/, /"backend:"/],
  ['a backend and a partner', port('partner: http://b # HERE'), /both/, /"partner:"/],
  ['a URL with no scheme', `${HEAD}    backend: localhost:9000 # HERE`, /not an http or https URL/, /in full/],
  ['a password in a URL', `${HEAD}    backend: http://joe:pw@b # HERE`, /"http:\/\/\*\*\*@b".*without credentials/, /in full/],
  ['a query in publicUrl', top('publicUrl: https://a/?x # HERE'), /query/, /end it/],
  ['a listener with no host', top('listen:', '  public: 8080 # HERE'), /not a host and a port/, /127.0.0.1:8080/],
  ['two listeners on one address', top('listen:', '  admin: 127.0.0.1:8080 # HERE'), /public listener already/, /own port/],
  ['a client port with no listener', `${HEAD}    partner: http://b # HERE`, /needs the internal listener/, /internal:/],
  ['allow on a client port', client('allow: [joe] # HERE'), /allow cannot apply/, /remove it/],
  ["allow on a client port's operation", client('operations:', '  echo:', '    allow: [joe] # HERE'), /allow cannot apply/, /remove it/],
  ['a duration with no unit', port('timeout: 30 # HERE'), /"30", which is not a duration/, /30s/],
  ['a timeout of nothing', port('timeout: 0s # HERE'), /more than 0/, /30s/],
  ['a bad value in defaults', top('defaults:', '  clockSkew: soon # HERE'), /defaults.clockSkew/, /5m/],
  ['too large a size', port('limits: { size: 1GiB } # HERE'), /out of range/, /256MiB/],
  ['yes for true', port('assumeTls: yes # HERE'), /not true or false/, /write true or false/],
  ['a blank list', port('policies: # HERE'), /policies has no value/, /\[a, b\]/],
  ['a mapping for a list', port('policies: { DSig: a } # HERE'), /not a list/, /\[a, b\]/],
  ['a code fence', top('```yaml # HERE'), /code fence/, /remove it/],
  ['a no-break space after a key', top('listen:', '  public:\u00a0127.0.0.1:80 # HERE'), /no-break/, /ordinary spaces/],
  ['a wide space as indentation', `${SERVICE}\u3000\u3000key: own # HERE`, /wide space/, /ordinary spaces/],
  ['a no-break space in the users file', { 'gateway.yaml': top('users: u.yaml'), 'u.yaml': 'joe:\n  password: \u00a0a # HERE' }, /no-break/, /ordinary spaces/],
  ['a space after role:', port('allow: [role: buyer] # HERE'), /not a single value/, /quotes/],
  ['an unknown provider', port('persistence: redis # HERE'), /"redis"/, /sqlite/],
  ['postgres with no URL', port('persistence: postgres # HERE'), /not configured/, /postgres:\/\//],
  ['an unknown suite', port('algorithmSuite: Basic512 # HERE'), /not an algorithm suite/, /Basic256Sha256/],
  ['an unknown key', port('key: mine # HERE'), /no key "mine"/, /use one of: own/],
  ['half a key pair', withKey('{ cert: own.crt }'), /no key pair/, /cert and key/],
  ['a missing key file', withKey('{ cert: own.crt, key: gone.key }'), /gone.key/, /./],
  ["another certificate's key", withKey('{ cert: ca.crt, key: own.key }'), /match|belong/, /./],
  ['a key in trust', port('trust:', '  - ca.crt', '  - own.key # HERE'), /own.key/, /certificate/],
  ['a user with no password', top('users:', '  joe: { roles: [a] } # HERE'), /needs one password/, /passwordHash/],
  ['a password as its hash', top('users:', '  joe: { passwordHash: pw } # HERE'), /not a password hash/, /hash-password/],
  ['a missing users file', top('users: gone.yaml # HERE'), /gone.yaml: it does not exist/, /name a file/],
  ['a slip in the users file', { 'gateway.yaml': top('users: u.yaml'), 'u.yaml': 'joe:\n  pasword: a # HERE' }, /"pasword"/, /"password"/],
  ['a policy among the folders', top('policies: [DSig] # HERE'), /not a folder/, /list folders/],
  ['an unknown policy', secured('policies:', '  - DSig', '  - Encript # HERE'), /no policy named "Encript"/, /did you mean Encrypt/],
  ['a policy by URL', port('policies: [http://example.com/p] # HERE'), /never fetched/, /policyAliases/],
  ['DSig with no key', blamePort(port('policies: [DSig]', 'trust: ca.crt')), /needs a key for signing/, /add "key:"/],
  ['DSig with no trust', blamePort(port('policies: [DSig]', 'key: own')), /trusts nobody/, /add "trust:"/],
  ['Encrypt with no peer', blamePort(client('policies: [DSig, Encrypt]', 'key: own', 'trust: ca.crt')), /partner's certificate/, /add "peer:"/],
  ['UsernameToken with no users', blamePort(port('policies: [UsernameToken]')), /no users/, /add "users:"/],
  ['UsernameToken with no password', blamePort(client('policies: [UsernameToken]', 'username: joe')), /a user and a password/, /"password:"/],
  ['a missing WSDL', port('wsdl: gone.wsdl # HERE'), /gone.wsdl: it does not exist/, /name a file/],
  ['an unknown WSDL port', port('wsdl: a.wsdl', 'wsdlPort: Other # HERE'), /"Other"/, /EchoPort/],
  ['an operation that the WSDL lacks', port('wsdl: a.wsdl', 'operations:', '  notfy: {} # HERE'), /no operation "notfy"/, /"notify"/],
  ['a broken WSDL reference', withWsdl('<wsdl:input message="tns:notify" wsam:Action="urn:soapgate:echo:notify"/>', '<wsdl:input message="tns:gone"/>'), /gone/, /./],
  ['a broken policy reference in a WSDL', withWsdl(/<wsdl:binding [^>]*>/, `$&<p:PolicyReference xmlns:p="${WSP}" URI="#gone"/>`), /gone/, /./],
  ['a malformed policy', withPolicy('<sp:SignedParts></sp:Body>'), /tag/, /well-formed/],
  ['a nested policy that would be lost', withPolicy('<sp:SupportingTokens><sp:UsernameToken><wsp:Policy><sp:HashPassword/></wsp:Policy></sp:UsernameToken></sp:SupportingTokens>'), /sp:UsernameToken has a policy of its own/, /around the children of sp:SupportingTokens/],
  ['an unknown assertion', withPolicy('<x:Magic xmlns:x="urn:x"/>'), /cannot enforce x:Magic/, /remove it/],
  ['a misspelt part', withPolicy('<sp:SignedParts><sp:body/></sp:SignedParts>', 'DSig, '), /sp:body inside sp:SignedParts/, /correct its name/],
  ['encryption with no binding', withPolicy('<sp:EncryptedParts><sp:Body/></sp:EncryptedParts>'), /binding/, /DSig/],
  ['a policy that refers to itself', withPolicy('<wsp:PolicyReference URI="Own.xml"/>'), /itself|circ|cycle/, /./],
]

function write(files) {
  const { ca, service } = testKeys()
  const given = {
    'ca.crt': ca.certPem,
    'own.crt': service.certPem,
    'own.key': service.keyPem,
    'a.wsdl': echoWsdl,
  }
  const file = writeConfig({}, { ...given, ...files })
  writeFileSync(file, files['gateway.yaml'])
  return file
}

test.each(MISTAKES)('names the file, the line and the fix for %s', (_, source, problem, fix) => {
  const files = typeof source === 'string' ? { 'gateway.yaml': source } : source
  const file = write(files)
  const [name, text] = Object.entries(files).find(([, content]) => content.includes('HERE'))
  const line = text.split('\n').findIndex((one) => one.includes('HERE')) + 1
  let error
  try {
    loadConfig(file, {})
  } catch (thrown) {
    error = thrown
  }
  expect(error).toBeInstanceOf(SourceError)
  expect(error.message).toBe(`${join(dirname(file), name)}:${line}: ${error.problem}\n  Fix: ${error.fix}`)
  expect(error.problem).toMatch(problem)
  expect(error.fix).toMatch(fix)
})

test.each([
  port(),
  top('users: { joe: { password: "a\u00a0b" } }'),
  port('allow:', '  - "!a"', '  - !!str 007'),
  secured('policies: [DSig]', 'wsdl: a.wsdl'),
  client('policies: [DSig, Encrypt]', 'key: own', 'peer: own.crt'),
])('loads the configs that the rows start from (%#)', (source) => {
  expect(loadConfig(write({ 'gateway.yaml': source }), {}).ports).toHaveLength(1)
})
