// `init` on real services' WSDLs. The configs name real hosts, so they are loaded and never served.
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { parse } from 'yaml'
import { loadConfig } from '../../../src/gateway/config/load.ts'
import { complaintsAbout } from '../../package/editor.js'
import { contentsOf, init, scratch } from '../../package/init.js'
import { dataPath } from '../../support/shared-data.js'

const wild = (name) => dataPath('policies-in-the-wild', name)

test.each([
  ['be-ehealth-consent.wsdl', /The token service that the partner trusts/],
  [
    'corewcf-message-credential-multiauth.wsdl',
    /Left out WSHttpBinding_IEchoService: .*Spnego.*PARTNER_USERNAME/,
  ],
  ['amazon-sqs.wsdl', /The partner's URL, in "partner" of the port "queue-service-https-port"/],
  ['jbossws-holder-of-key.wsdl', /allowLegacy is on/],
  ['oracle-owsm-username-protection.wsdl', /PARTNER_PASSWORD/],
  ['wcf-ws2007federation.wsdl', /application\/soap\+xml/],
])('%s gives client ports', async (name, advice) => {
  const { file, said } = await init(scratch(), wild(name))
  expect(said).toMatch(advice)
  expect(new Set(loadConfig(file, {}).ports.map(({ kind }) => kind))).toEqual(new Set(['client']))
  expect(complaintsAbout(parse(readFileSync(file, 'utf8')))).toEqual([])
})

test.each([
  ['wcf-wshttp-transactionflow.wsdl', /:32: the gateway cannot enforce sp:SpnegoContextToken/],
  ['cxf-x509.wsdl', /save it beside this file as DoubleItLogical.wsdl/],
  ['us-gfipm-system-to-system.wsdl', /no SOAP binding/],
])('%s is refused with the reason', async (name, problem) => {
  const folder = join(scratch(), 'new')
  await expect(init(folder, wild(name))).rejects.toThrow(problem)
  expect(contentsOf(folder)).toBeUndefined()
})
