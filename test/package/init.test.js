import { existsSync, readFileSync, statSync, symlinkSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { afterEach, describe, expect, test, vi } from 'vitest'
import { parse } from 'yaml'
import { loadConfig } from '../../src/gateway/config/load.ts'
import { reserveAddress } from '../../src/gateway/reserve.ts'
import { packagePath } from '../../src/paths.ts'
import { soapgate } from '../cli/run.js'
import { policy, sp, supporting, transport, username } from '../interop/stacks/policies.js'
import { cleanUp, ECHO_WSDL, envelope, runGateway, servicePort, stubServer } from '../support/gateway.js'
import { testKeys } from '../support/keys.js'
import { complaintsAbout } from './editor.js'
import { contentsOf, init, scratch } from './init.js'

afterEach(async () => {
  vi.unstubAllEnvs()
  await cleanUp()
})

const ECHO = readFileSync(ECHO_WSDL, 'utf8')
const TWO_PORT_TYPES = ECHO.replace(
  /<wsdl:portType .*<\/wsdl:service>/s,
  (first) => first + first.replace(/\bEcho(Port\b)?/g, 'Second'),
)
const BACKEND = ['--backend', 'http://backend.invalid/echo']
const PARTNER = ['--partner', 'https://partner.invalid/echo']
const configOf = (file) => parse(readFileSync(file, 'utf8'))
const sampleBeside = (file) => readFileSync(join(dirname(file), 'request.xml'), 'utf8')

async function run(file) {
  // A trial port finds the public listener through the same variable, so that cannot be port 0.
  vi.stubEnv('SOAPGATE_PUBLIC', await reserveAddress())
  for (const name of ['INTERNAL', 'ADMIN']) vi.stubEnv(`SOAPGATE_${name}`, '127.0.0.1:0')
  return runGateway(file)
}

describe("a backend's WSDL", () => {
  test.each([
    ['DSig,Encrypt', /CN=caller/],
    ['UsernameToken', /^developer$/],
    ['DSig,Encrypt,UsernameToken,SecureConversation,ReliableMsg', /^developer$/],
  ])(
    'under %s gives a port that takes its trial port and refuses a plain call',
    async (policies, subject) => {
      const backend = await stubServer()
      const { file } = await init(scratch(), ECHO_WSDL, '--backend', backend.url, '--policies', policies)
      const gateway = await run(file)
      expect((await gateway.call('echo', sampleBeside(file))).record.verdict).toBe('refused')
      expect(backend.calls).toEqual([])
      expect((await gateway.call('echo-trial', sampleBeside(file))).body).toContain('echoResponse')
      const accepted = () => gateway.records({ port: 'echo', operation: 'echo', verdict: 'accepted' })
      expect((await accepted())[0].subject).toMatch(subject)
    },
  )

  test.each([
    ['a client certificate', policy(transport({ https: sp('HttpsToken', 'RequireClientCertificate') }))],
    ['a password', policy(transport(), supporting('Signed', username()))],
  ])('under TLS with %s gets a listener that its trial port can call', async (_, text) => {
    const backend = await stubServer()
    const folder = scratch({ 'tls.xml': text })
    const { file, said } = await init(
      folder,
      ECHO_WSDL,
      '--backend',
      backend.url,
      '--policies',
      join(folder, 'tls.xml'),
    )
    expect(said).toContain('A TLS certificate for your host name')
    const { body } = await (await run(file)).call('echo-trial', sampleBeside(file))
    expect(body).toContain('echoResponse')
    expect(backend.calls[0].headers).toHaveProperty('soapgate-identity')
  })

  test('is protected by default, at its own address, with the secrets kept from other users', async () => {
    const folder = scratch({ 'api/Echo Service.wsdl': ECHO })
    const { file } = await init(folder, join(folder, 'api/Echo Service.wsdl'))
    expect(configOf(file).ports['echo-service']).toMatchObject({
      backend: 'http://127.0.0.1/echo',
      wsdl: 'api/Echo Service.wsdl',
      policies: ['DSig', 'Encrypt'],
    })
    const withUser = await init(scratch(), '--policies', 'UsernameToken')
    for (const secret of [join(folder, 'keys/gateway.key'), withUser.file])
      expect(statSync(secret).mode & 0o077).toBe(0)
  })

  test.each([
    [['--policies', 'DSig,Federation'], /each token issuer/],
    [['--policies', 'DSig,ATMandatory'], /prepare, commit and rollback/],
    [['--backend', 'http://localhost:8081/'], /curl .*:8181\/service/],
    [[], /The backend's URL.*stand-in/],
  ])('can be left out: %j', async (args, advice) => {
    const { file, said } = await init(scratch(), ...args)
    expect(said).toMatch(advice)
    expect(complaintsAbout(configOf(file))).toEqual([])
  })

  test.each(['car-parts/part-order', 'car-parts/warehouse-order'])(
    '%s gets a sample that fits its schema',
    async (name) => {
      const wsdl = packagePath('examples', `${name}.wsdl`)
      const { file } = await init(scratch(), wsdl, ...BACKEND)
      const strict = await servicePort({ wsdl, validate: 'requests' })
      const { record } = await strict.call('service', sampleBeside(file))
      expect(record.verdict, record.reason).toBe('accepted')
    },
  )

  test('with two port types gives a port for each', async () => {
    const folder = scratch({ 'two.wsdl': TWO_PORT_TYPES })
    const { ports } = configOf((await init(folder, join(folder, 'two.wsdl'))).file)
    expect([ports['echo-port'].wsdlPort, ports.second.wsdlPort]).toEqual(['EchoPort', 'Second'])
  })

  test('that names a policy by URL gets the bundled one of that name, and is told so', async () => {
    const { file, said } = await init(scratch(), packagePath('examples/service-packs/spv.wsdl'), ...BACKEND)
    expect(configOf(file).policyAliases).toEqual({ 'http://www.purchase.com/policies/DSig': 'DSig' })
    expect(said).toContain('the bundled DSig stands in for it')
  })

  test('cannot put a setting or a variable into the config', async () => {
    const name = `a: b #\n$\{HOME}, [c]\u00a0.wsdl`
    const address = `http://backend.invalid/?a=$\{HOME}&b=',%20#c`
    const folder = scratch({ [name]: ECHO.replace('http://127.0.0.1/echo', address.replace('&', '&amp;')) })
    const { file } = await init(folder, join(folder, name))
    expect(configOf(file).ports['a-b-home-c']).toMatchObject({
      wsdl: name.replace('$', () => '$$'),
      backend: new URL(address).href.replace('$', () => '$$'),
    })
    expect(loadConfig(file, {}).ports).toHaveLength(2)
  })
})

describe("a partner's WSDL", () => {
  async function partner(policies, trust) {
    const service = await servicePort({ policies, ...(trust && { trust }) })
    const text = await (await fetch(`${service.url('service')}?wsdl`)).text()
    return { service, wsdl: join(scratch({ 'partner.wsdl': text }), 'partner.wsdl') }
  }

  test('gives a client port that works with what init says is still needed, and asks for no more', async () => {
    const { wsdl } = await partner(['UsernameToken'])
    const { file, said } = await init(scratch(), wsdl)
    expect(said).toContain('set PARTNER_USERNAME and PARTNER_PASSWORD')
    expect(existsSync(join(dirname(file), 'keys'))).toBe(false)
    vi.stubEnv('PARTNER_USERNAME', 'joe')
    vi.stubEnv('PARTNER_PASSWORD', 'secret')
    expect((await (await run(file)).call('partner', sampleBeside(file))).body).toContain('echoResponse')
  })

  test("reaches the backend with the partner's certificate, and not with the stand-in", async () => {
    const { client, service: own } = testKeys()
    const { service, wsdl } = await partner(['DSig', 'Encrypt'])
    const ours = { 'keys/gateway.crt': client.certPem, 'keys/gateway.key': client.keyPem }
    const without = await init(scratch(ours), wsdl)
    expect(without.said).toContain("The partner's certificate: save it as keys/partner.crt")
    expect((await (await run(without.file)).call('partner', envelope())).fault).toBeDefined()
    expect(service.backend.calls).toEqual([])

    const { file, said } = await init(scratch(ours), wsdl, '--peer', own.certFile)
    expect(said).not.toContain("The partner's certificate")
    expect((await (await run(file)).call('partner', envelope())).body).toContain('echoResponse')
  })

  test('that holds a certificate has it saved, and its fingerprint shown', async () => {
    const { certificate } = testKeys().service
    const base64 = certificate.pem.replace(/-----.*-----/g, '')
    const identity = `<X509Certificate xmlns="http://www.w3.org/2000/09/xmldsig#">${base64}</X509Certificate>`
    const folder = scratch({ 'echo.wsdl': ECHO.replace('</wsdl:port>', `${identity}$&`) })
    const { said } = await init(folder, join(folder, 'echo.wsdl'), ...PARTNER)
    expect(said).toContain(certificate.fingerprint)
    expect(contentsOf(folder)['keys/echo-peer.crt']).toBe(certificate.pem)
  })
})

describe('files that are there', () => {
  test('are kept and named, links too', async () => {
    const { certPem, keyPem } = testKeys().client
    const mine = {
      'request.xml': 'mine',
      'keys/.gitignore': 'mine',
      'keys/gateway.crt': certPem,
      'keys/gateway.key': keyPem,
      'keys/partner.crt': certPem,
      'data/report.csv': 'mine',
    }
    const folder = scratch(mine)
    symlinkSync('elsewhere', join(folder, 'gateway.schema.json'))
    const { said } = await init(folder, ECHO_WSDL, ...PARTNER)
    const links = { 'gateway.schema.json': true, keys: true, data: true }
    expect(contentsOf(folder)).toEqual({ ...mine, ...links, 'gateway.yaml': expect.any(String) })
    expect(said).toMatch(/Kept what was there: .*request.xml.*keys\/gateway.key/)
    expect(said).not.toContain('stand-in')
  })

  test.each([
    [{ 'gateway.yaml': 'mine' }, /gateway.yaml: the file exists/],
    [{ 'keys/gateway.crt': 'mine' }, /gateway.crt: it is there without keys\/gateway.key/],
    [{ 'keys/caller.crt': 'mine', 'keys/caller.key': 'mine' }, /caller\.(crt|key)/],
    [{ keys: 'a file' }, /cannot write here/],
  ])('and do not fit stop it, with the folder as it was: %j', async (files, problem) => {
    const folder = scratch(files)
    const before = contentsOf(folder)
    await expect(init(folder, ECHO_WSDL, ...BACKEND)).rejects.toThrow(problem)
    expect(contentsOf(folder)).toEqual(before)
  })
})

describe('a mistake is named, and nothing is written', () => {
  const FILES = {
    'empty.wsdl': '',
    'cut.wsdl': ECHO.slice(0, 900),
    'page.wsdl': '<html><body>Sign in</body></html>',
    'two.wsdl': TWO_PORT_TYPES,
    'unknown.wsdl': ECHO.replace(
      '<soap:binding ',
      '<Policy xmlns="http://www.w3.org/ns/ws-policy"><Magic xmlns="urn:x"/></Policy>$&',
    ),
    'echo.wsdl': ECHO,
    'bad.crt': 'text',
  }

  test.each([
    ['@missing.wsdl', /missing.wsdl/],
    ['@', /folder|directory/],
    ['@empty.wsdl', /empty.wsdl/],
    ['@cut.wsdl', /cut.wsdl:\d+/],
    ['@page.wsdl', /not a WSDL/],
    ['@unknown.wsdl', /unknown.wsdl:\d+.*cannot enforce Magic/],
    ['@two.wsdl --backend http://b.invalid/', /--wsdl-port with one of: EchoPort, Second/],
    ['@echo.wsdl --wsdl-port Nope', /Nope.*EchoPort/s],
    ['@echo.wsdl --policies Dsig2', /Dsig2/],
    ['@echo.wsdl --policies Encrypt', /binding/],
    ['@echo.wsdl --policies ,', /names no policy/],
    ['@echo.wsdl --peer @bad.crt', /bad.crt/],
    ['@echo.wsdl --peer @missing.crt', /missing.crt/],
    ['@echo.wsdl --peer @bad.crt --kind service', /for a client port/],
    ['https://partner.invalid/?wsdl', /nothing is fetched/],
    ['--wsdl-port EchoPort', /needs a WSDL/],
    ['--backend backend:9000', /http or https URL/],
    ['--partner https://joe:secret@partner.invalid/', /without credentials/],
    ['--partner http://a.invalid/ --backend http://b.invalid/', /cannot be used with/],
  ])('%s', async (line, problem) => {
    const folder = scratch(FILES)
    const args = line.split(' ').map((word) => word.replace(/^@/, `${folder}/`))
    const error = await init(join(folder, 'new/gateway'), ...args).catch((error) => error)
    expect(error.name).toMatch(/SourceError|CommanderError/)
    expect(error.message).toMatch(problem)
    expect(error.message).not.toContain('soapgate-init-')
    expect(contentsOf(join(folder, 'new'))).toBeUndefined()
  })

  test('with exit code 2', async () => {
    const result = await soapgate(['init'], { cwd: scratch({ 'gateway.yaml': 'mine' }) })
    expect(result).toEqual({ code: 2, stdout: '', stderr: expect.stringMatching(/the file exists.*--dir/s) })
  })
})
