import { spawnSync } from 'node:child_process'
import { afterAll, expect, test } from 'vitest'
import { overheard } from '../../peers/overheard.js'
import { alterationsOf, EXCHANGES } from '../../peers/signed-messages.js'
import { cleanUp } from '../../support/gateway.js'
import { testKeys } from '../../support/keys.js'

const keys = testKeys()
const SIGNED = ['Body', 'Timestamp', 'Action', 'MessageID', 'To', 'ReplyTo', 'RelatesTo']

afterAll(cleanUp)

function verify(xml, { certFile }) {
  const options = [
    ['--enabled-reference-uris', 'same-doc'],
    ['--enabled-key-data', 'key-name'],
    ['--pubkey-cert-pem', certFile],
    ...SIGNED.map((name) => ['--id-attr:Id', name]),
  ]
  const { error, status, stderr } = spawnSync('xmlsec1', ['--verify', ...options.flat(), '-'], {
    input: xml,
    encoding: 'utf8',
  })
  if (error) throw error
  return { status, stderr }
}

const INVALID = { status: 1, stderr: expect.stringMatching(/^FAIL/m) }

test.each(EXCHANGES)(
  "xmlsec1 verifies the gateway's signatures with %s",
  async (_, settings, message, count) => {
    const { request, reply } = await overheard(settings, message)
    for (const [xml, signer] of [
      [request, keys.client],
      [reply, keys.service],
    ]) {
      expect(verify(xml, signer)).toEqual({
        status: 0,
        stderr: expect.stringContaining(`(ok/all): ${count}/${count}`),
      })
      expect(verify(xml, keys.ca)).toEqual(INVALID)
      for (const altered of alterationsOf(xml)) expect(verify(altered, signer)).toEqual(INVALID)
    }
  },
)
