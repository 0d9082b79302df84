// Installs the package outside the checkout in both ways, and follows the guides with it against CXF.
import { execFileSync } from 'node:child_process'
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs'
import { tmpdir } from 'node:os'
import { delimiter, join } from 'node:path'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { reserveAddress } from '../../../src/gateway/reserve.ts'
import { packagePath } from '../../../src/paths.ts'
import { blocksOf } from '../../package/manual.js'
import { cleanUp, ECHO_WSDL, payload, stubServer } from '../../support/gateway.js'
import { testKeys } from '../../support/keys.js'
import { startCxf } from '../peers/cxf.js'
import { asymmetric, ENCRYPTED, policy, SIGNED, wss10 } from '../stacks/policies.js'
import { commandsOf, readdressed, terminal } from './terminal.js'

const root = mkdtempSync(join(tmpdir(), 'soapgate-installed-'))
const [prefix, project, repository] = ['prefix', 'project', 'repository'].map((name) => join(root, name))
const BIN = { 'npm pack': join(prefix, 'bin'), 'a git URL': join(project, 'node_modules/.bin') }
const [[pack, installFile, demo], [installUrl, projectDemo]] = commandsOf('install.md')
const NPM = {
  ...process.env,
  npm_config_pack_destination: root,
  npm_config_prefer_offline: 'true',
  npm_config_audit: 'false',
}

let cxf

/** A repository of the working tree, so that what is tested need not be committed. */
function makeRepository() {
  const git = (cwd, ...args) => execFileSync('git', args, { cwd, encoding: 'utf8' })
  const files = git(packagePath(), 'ls-files', '-z', '--cached', '--others', '--exclude-standard').split('\0')
  for (const file of files.filter((file) => file && existsSync(packagePath(file))))
    cpSync(packagePath(file), join(repository, file))
  git(repository, 'init', '--quiet', '--initial-branch=main')
  git(repository, 'add', '.')
  const settings = ['user.name=test', 'user.email=test@example.invalid', 'commit.gpgsign=false']
  git(repository, ...settings.flatMap((one) => ['-c', one]), 'commit', '--quiet', '--message=test')
}

async function installPacked() {
  await terminal({ cwd: packagePath(), env: NPM }).type(pack)
  await terminal({ cwd: root, env: NPM }).type(`${installFile} --prefix '${prefix}'`)
}

async function installFromGit() {
  makeRepository()
  mkdirSync(project)
  writeFileSync(join(project, 'package.json'), '{ "type": "module" }')
  const addresses = { 'https://git.example/soapgate.git': `file://${repository}` }
  await terminal({ cwd: project, env: NPM, addresses }).type(installUrl)
}

beforeAll(async () => {
  const started = startCxf().then((peer) => {
    cxf = peer
  })
  for (const { reason } of await Promise.allSettled([started, installPacked(), installFromGit()]))
    if (reason) throw reason
})

afterAll(async () => {
  await cxf?.stop()
  await cleanUp()
  rmSync(root, { recursive: true, force: true })
})

/** A terminal in a new folder, with free ports for the usual ones. It is in the project, so it can import soapgate. */
async function userOf(way, own = {}) {
  const cwd = mkdtempSync(join(way === 'a git URL' ? project : root, 'user-'))
  const [open, internal] = [await reserveAddress(), await reserveAddress()]
  const env = {
    ...process.env,
    PATH: `${BIN[way]}${delimiter}${process.env.PATH}`,
    SOAPGATE_PUBLIC: open,
    SOAPGATE_INTERNAL: internal,
    SOAPGATE_ADMIN: '127.0.0.1:0',
    KEY_PASSWORD: 'changeit',
    no_proxy: '*',
  }
  const addresses = { '127.0.0.1:8080': open, '127.0.0.1:8081': internal, ...own }
  return { ...terminal({ cwd, env, addresses }), cwd, open, addresses }
}

test('the package has no tests, sources, keys or data', () => {
  const installed = join(project, 'node_modules/soapgate')
  const files = readdirSync(installed, { recursive: true })
  expect(files).toEqual(
    expect.arrayContaining(['policies/DSig.xml', 'deploy/soapgate.service', 'dist/index.d.ts']),
  )
  expect(files.filter((file) => /^(test|src|certs)\b|\.(key|p12)$|^examples\/data/.test(file))).toEqual([])
})

test.each([
  ['npm pack', demo],
  ['a git URL', projectDemo],
])(
  'installed from %s, the demo passes',
  async (way, command) => {
    const user = await userOf(way)
    expect((await user.type(command))[0]).toContain('Every step gave its expected result.')
    expect(readdirSync(user.cwd)).toEqual([])
  },
  300_000,
)

/** Follows call.md. CXF's policy is written here, and `init` sees only the WSDL that CXF publishes. */
async function callPartner(way) {
  const { service: key } = testKeys()
  const wsdl = join(root, 'protected.wsdl')
  const demands = policy(asymmetric(), wss10(), SIGNED, ENCRYPTED)
  writeFileSync(wsdl, readFileSync(ECHO_WSDL, 'utf8').replace('<soap:binding ', `${demands}$&`))
  const settings = { wsdl, key: { p12File: key.p12File, alias: 'service' } }
  const distrusting = await cxf.serve(settings)
  const user = await userOf(way, { 'https://partner.example/inventory': distrusting.url })
  cpSync(key.certFile, join(user.cwd, 'partner.crt'))

  const [configure, serve, [call, log]] = commandsOf('call.md')
  const [, advice, checked] = await user.type(...configure)
  expect(advice).toContain('give the partner keys/gateway.crt')
  expect(checked).toMatch(/EncryptedParts/)
  const [, refused] = await user.type(...serve, call)
  expect(refused).toMatch(/Fault/)
  expect(await distrusting.calls()).toEqual([])
  await distrusting.stop()

  const port = Number(new URL(distrusting.url).port)
  const partner = await cxf.serve({ ...settings, port, trust: [join(user.cwd, 'keys/gateway.crt')] })
  onTestFinished(partner.stop)
  const [reply, records] = await user.type(call, log)
  expect(reply).toMatch(/echoResponse.*>text</s)
  expect(records).toMatch(/accepted inventory operation=echo .*outcome=reply/)
  expect(await partner.calls()).toMatchObject([
    { operation: 'echo', principal: expect.stringContaining('CN=gateway') },
  ])
  await user.interrupt()
  return user
}

test('installed from npm pack, init, check, serve and curl reach a protected CXF service', async () => {
  await callPartner('npm pack')
})

test("installed from a git URL they do too, and so does the manual's program, whose types check", async () => {
  const user = await callPartner('a git URL')
  const [program] = blocksOf('docs/embedding.md', 'js')
  writeFileSync(join(user.cwd, 'app.js'), program)
  writeFileSync(
    join(user.cwd, 'app.ts'),
    `${program}// @ts-expect-error\ngateway.on('exchange', ({ prot }) => prot)\n`,
  )
  const types = `--types node --typeRoots '${packagePath('node_modules/@types')}'`
  const tsc = `node '${packagePath('node_modules/typescript/bin/tsc')}' --noEmit --strict --module nodenext ${types}`
  const [output] = await user.type('node app.js', `${tsc} app.ts`)
  expect(output).toContain('inventory accepted')
  expect(output).toContain('echoResponse')
})

test('the guide to protecting a service ends with a port that CXF can call, as a buyer only', async () => {
  const keys = testKeys()
  const backend = await stubServer()
  const user = await userOf('npm pack', { 'http://127.0.0.1:9000': backend.url })
  cpSync(ECHO_WSDL, join(user.cwd, 'orders.wsdl'))
  const [start, trial] = commandsOf('protect.md')
  await user.type(...start)
  const [answer, fault, log] = await user.type(...trial)
  expect(answer).toContain('echoResponse')
  expect(fault).toContain(/ id=(\S+)/.exec(log)[1])
  expect(backend.calls).toHaveLength(1)
  await user.interrupt()

  const live = {
    '0.0.0.0:8080': user.open,
    '127.0.0.1:8082': '127.0.0.1:0',
    'https://ws.example.com': `http://${user.open}`,
  }
  const config = readdressed(blocksOf('docs/protect.md', 'yaml')[0], { ...user.addresses, ...live })
  writeFileSync(
    join(user.cwd, 'gateway.yaml'),
    config.replace('CN=ordering, O=partner.example', keys.client.certificate.subject),
  )
  cpSync(keys.service.p12File, join(user.cwd, 'keys/ours.p12'))
  cpSync(keys.ca.certFile, join(user.cwd, 'keys/partners-ca.crt'))
  await user.type(start.at(-1))
  const callAs = async (alias) => {
    const client = await cxf.client({
      wsdl: `http://${user.open}/orders?wsdl`,
      key: { p12File: keys[alias].p12File, alias },
      peerCertFile: keys.service.certFile,
      trust: [keys.ca.certFile],
      signatureAlgorithm: 'sha256',
    })
    return client.call('echo', payload())
  }
  expect(await callAs('client')).toMatchObject({ body: expect.stringContaining('classified') })
  expect(await callAs('service')).toHaveProperty('fault')
  expect(backend.calls).toHaveLength(2)
})
