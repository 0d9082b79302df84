import { writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, test } from 'vitest'
import { splitWsdl } from '../../gateway/support.js'
import { payload, servicePort } from '../../support/gateway.js'
import { testKeys } from '../../support/keys.js'
import { startMetro } from '../peers/metro.js'
import { TOPICS } from './rows.js'
import { testTable } from './table.js'

const metro = testTable('metro', startMetro, TOPICS)

test("Metro finds a port's metadata from its address, and calls it under the policy there", async () => {
  const gateway = await servicePort({ policies: ['DSig', 'Encrypt'] })
  const { wsdls } = await metro().metadata(gateway.url('service'))
  const wsdl = join(dirname(gateway.file), 'fetched.wsdl')
  writeFileSync(wsdl, wsdls[0])
  const { client: key, ca, service } = testKeys()
  const client = await metro().client({
    wsdl,
    key: { p12File: key.p12File, alias: 'client' },
    trust: [ca.certFile],
    peerCertFile: service.certFile,
  })
  expect(await client.call('echo', payload())).toEqual({ body: expect.stringContaining('classified') })
  await client.close()
})

test('Metro gets the imported documents with the metadata', async () => {
  const gateway = await servicePort({ wsdl: 'main.wsdl' }, { files: splitWsdl() })
  const having = (text) => expect.stringContaining(text)
  expect(await metro().metadata(`${gateway.url('service')}/mex`)).toEqual({
    wsdls: [having(`location="${gateway.url('service')}"`), having('portType')],
    schemas: [having('name="Note"')],
  })
})
