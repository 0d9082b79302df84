import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { cleanUp, envelope, payload, servicePort } from '../support/gateway.js'
import { accepted, echoWsdl, edit, policy, protector, refused, WSP } from './support.js'

const reference = (uri) => `<wsp:PolicyReference xmlns:wsp="${WSP}" URI="${uri}"/>`
const BINDING = /<wsdl:binding [^>]*>/
const OPERATION = /<soap:operation soapAction="urn:soapgate:echo:echo"\/>/
const inside = (tag) => new RegExp(`${OPERATION.source}.*?<wsdl:${tag}[^>]*>`, 's')
const attach = (wsdl, where, name) => edit(wsdl, where, `$&${reference(name)}`)
const signedWsdl = () => attach(echoWsdl, BINDING, 'DSig')

const isSigned = ({ body }) => body.includes('SignatureValue')
const isEncrypted = ({ body }) => body.includes('EncryptedData')
const unmet = (reason) => ({ code: 'POLICY_UNMET', reason, fault: 'InvalidSecurity' })

let sign
let seal
beforeAll(async () => {
  sign = await protector({ policies: ['DSig'] })
  seal = await protector({ policies: ['DSig', 'Encrypt'] })
})
afterAll(cleanUp)

const fromConfig = (key) => servicePort({ policies: ['DSig'], operations: { echo: { [key]: ['Encrypt'] } } })
const fromWsdl = (key) => {
  const wsdl = attach(signedWsdl(), key === 'policies' ? OPERATION : inside(key), 'Encrypt')
  return servicePort({ wsdl: 'a.wsdl' }, { files: { 'a.wsdl': wsdl } })
}

describe.each([
  ['the config', fromConfig],
  ['the WSDL', fromWsdl],
])('Encrypt, attached by %s', (_, start) => {
  test.each([
    ['policies', { request: true, reply: true, fault: true }],
    ['input', { request: true, reply: false, fault: false }],
    ['output', { request: false, reply: true, fault: true }],
    ['fault', { request: false, reply: false, fault: true }],
  ])("to an operation's %s covers %j", async (key, { request, reply, fault }) => {
    const gateway = await start(key)
    await refused(gateway, envelope(payload('hi', 'other')), unmet(/no valid signature/))
    if (request) await refused(gateway, await sign(), unmet(/is not encrypted/))
    const protect = request ? seal : sign
    const answers = [
      await accepted(gateway, await protect()),
      await accepted(gateway, await protect(envelope(payload('reject')))),
      await accepted(gateway, await sign(envelope(payload('hi', 'other')))),
    ]
    expect(answers.map(isSigned)).toEqual([true, true, true])
    expect(answers.map(isEncrypted)).toEqual([reply, fault, false])
    expect(answers[0].record.policy).not.toBe(answers[2].record.policy)
  })
})

test("merges the WSDL's policies with the config's", async () => {
  const gateway = await servicePort(
    { wsdl: 'a.wsdl', policies: ['Encrypt'] },
    { files: { 'a.wsdl': signedWsdl() } },
  )
  await refused(gateway, await sign(), unmet(/is not encrypted/))
  await accepted(gateway, await seal())
})

test('secures one operation of an open port, whose action cannot be borrowed', async () => {
  const gateway = await servicePort({ operations: { echo: { policies: ['DSig'] } } })
  await refused(gateway, envelope(), {
    ...unmet(/no valid signature/),
    headers: { soapaction: 'urn:soapgate:echo:other' },
  })
  expect(isSigned(await accepted(gateway, await sign()))).toBe(true)
  expect(isSigned(await accepted(gateway, envelope(payload('hi', 'other'))))).toBe(false)
})

test('takes policies from defaults, unless the port has its own', async () => {
  const config = { defaults: { policies: ['DSig'] } }
  await refused(await servicePort({}, { config }), envelope(), unmet(/no valid signature/))
  await accepted(await servicePort({ policies: [] }, { config }), envelope())
})

test.each(['Sealed', 'own/Sealed.xml', 'urn:example:sealed', 'urn:example:alias'])(
  'finds a policy set as %s',
  async (entry) => {
    const files = {
      'own/Sealed.xml': policy(reference('DSig') + reference('Encrypt'), 'Name="urn:example:sealed"'),
    }
    const config = { policies: ['own'], policyAliases: { 'urn:example:alias': 'Sealed' } }
    const gateway = await servicePort({ policies: [entry] }, { config, files })
    await refused(gateway, await sign(), unmet(/is not encrypted/))
    await accepted(gateway, await seal())
  },
)

test('replies under the alternative that the request satisfied', async () => {
  const files = { 'Either.xml': policy(`<wsp:ExactlyOne>${reference('Encrypt')}<wsp:All/></wsp:ExactlyOne>`) }
  const gateway = await servicePort({ policies: ['DSig', 'Either.xml'] }, { files })
  expect(isEncrypted(await accepted(gateway, await sign()))).toBe(false)
  expect(isEncrypted(await accepted(gateway, await seal()))).toBe(true)
})
