import { afterAll, beforeAll, expect, test } from 'vitest'
import { asText } from '../../../src/cli/explain/text.ts'
import { readSaved } from '../../../src/gateway/explain/capture.ts'
import { explain } from '../../../src/gateway/explain/index.ts'
import { CATALOGUE, FAILED_CHECK } from '../../../src/policies/refusal.ts'
import { Envelope } from '../../../src/soap/envelope.ts'
import { readFault } from '../../../src/soap/fault.ts'
import { startTap } from '../../explain/tap.js'
import {
  cleanUp,
  ECHO_WSDL,
  payload,
  post,
  runGateway,
  stubServer,
  writeConfig,
} from '../../support/gateway.js'
import { testKeys } from '../../support/keys.js'
import { startCxf } from '../peers/cxf.js'
import { zeepCall } from '../peers/zeep.js'
import { FILES, MISTAKES, PORTS } from './mistakes.js'

const keys = testKeys()
let backend
let gateway
let tap
let cxf

beforeAll(async () => {
  backend = await stubServer()
  const ports = Object.entries(PORTS).map(([name, own]) => [
    name,
    { path: `/${name}`, backend: backend.url, wsdl: ECHO_WSDL, key: 'service', ...own },
  ])
  gateway = await runGateway(writeConfig({ ports: Object.fromEntries(ports) }, FILES))
  tap = await startTap(gateway.urls.public)
  // The first call installs zeep, which may take longer than a test is given.
  ;[cxf] = await Promise.all([startCxf(), zeepCall({ wsdl: ECHO_WSDL, operation: 'none' })])
})

afterAll(async () => {
  await cxf?.stop()
  tap?.close()
  await cleanUp()
})

/** Makes the call, and returns the bytes of the request and of the answer as they crossed the wire. */
async function call({ cxf: forCxf, zeep: forZeep, port, believes = port, onTheWay, body = payload() }) {
  const target = `${tap.url}/${port}`
  const box =
    onTheWay &&
    (await stubServer(async ({ headers: { soapaction }, body }) => {
      const { status, body: answer } = await post(target, onTheWay(body), { headers: { soapaction } })
      return { status, body: answer }
    }))
  const given = forCxf ?? forZeep
  const own = typeof given === 'function' ? given() : given
  const where = { wsdl: `${gateway.url(believes)}?wsdl`, address: box?.url ?? target }
  if (forCxf) {
    const usual = { key: keys.client, trust: [keys.ca.certFile], peerCertFile: keys.service.certFile }
    const client = await cxf.client({ ...where, ...usual, signatureAlgorithm: 'sha256', ...own })
    await client.call('echo', body)
  } else {
    const { keyFile, certFile } = keys.client
    const usual = { operation: 'echo', args: { text: 'hello' }, addressing: false, keyFile, certFile }
    const { error } = await zeepCall({ ...where, ...usual, ...own })
    expect(error).toBeUndefined()
  }
  return tap.take()
}

test.for(MISTAKES.map((one) => [one.stack, one.name, one]))('%s %s', async ([, , mistake]) => {
  const { port, code, cause, masked, open, part } = mistake
  const before = backend.calls.length
  const { sent, received } = await call(mistake)
  const [answer] = readSaved(received)
  const id = answer.headers['soapgate-audit-id']
  const [record] = await gateway.records({ id })
  expect(record).toMatchObject({ verdict: 'refused', port, code, reason: expect.stringMatching(cause) })
  expect(backend.calls).toHaveLength(before)

  const fault = readFault(Envelope.parse(answer.body))
  // An open fault repeats only what the caller sent, and what the WSDL says.
  const told = (masked ? FAILED_CHECK : CATALOGUE[code]).text + (open ? `: ${record.reason}` : '')
  expect(fault.reason).toBe(`${told} (audit id ${id})`)
  expect(answer.body.toString().replace(fault.reason, '')).not.toMatch(cause)

  const explanation = await explain(gateway.config, port, sent, { at: Date.parse(record.time) })
  expect(explanation).toMatchObject({
    verdict: 'refused',
    doubt: null,
    code,
    reason: record.reason,
    operation: record.operation,
    fault: { reason: told },
  })
  expect(explanation.mismatches.map((one) => one.part)).toEqual(part ? [part] : [])
  expect(asText(explanation).replace(/\s+/g, ' ')).toMatch(cause)
  expect(backend.calls).toHaveLength(before)
})

test.for([
  { stack: 'CXF', cxf: {}, port: 'sealed' },
  { stack: 'zeep', zeep: {}, port: 'signed' },
])('$stack makes no mistake, and both agree', async (row) => {
  const before = backend.calls.length
  const { sent } = await call(row)
  expect((await gateway.records()).at(-1)).toMatchObject({ verdict: 'accepted' })
  expect(await explain(gateway.config, row.port, sent)).toMatchObject({
    verdict: 'accepted',
    subject: 'CN=client,O=soapgate tests',
  })
  expect(backend.calls).toHaveLength(before + 1)
})
