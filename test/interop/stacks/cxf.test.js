import { describe, expect, test } from 'vitest'
import { startCxf } from '../peers/cxf.js'
import { asymmetric, elements, policy, SIGNED, supporting, username, wss11 } from './policies.js'
import { TOPICS } from './rows.js'
import { gatewayCallsPeer, peerAlone } from './runner.js'
import { testTable } from './table.js'

const TOKEN_IN_CLEAR = { 'ws-security.username-token.always.encrypted': false }

const cxf = testTable('cxf', startCxf, TOPICS)

describe('whether CXF sees that an element in the Body is encrypted depends on where the Signature lies', () => {
  /** The UsernameToken comes before the Signature, so a longer name moves that. */
  function withNameOf(length) {
    const name = 'j'.repeat(length)
    return {
      policy: policy(
        asymmetric(),
        wss11(),
        SIGNED,
        supporting('', username('HashPassword')),
        elements('Encrypted', '//e:secret'),
      ),
      cxf: {
        client: { username: name, properties: TOKEN_IN_CLEAR },
        service: { users: { [name]: 'secret' } },
      },
      gateway: { client: { username: name } },
      caller: name,
      fault: { encrypted: [] },
      encrypted: ['secret'],
    }
  }

  test.each([
    ['the gateway', (row) => gatewayCallsPeer(cxf(), 'cxf', row).then(() => undefined, String)],
    ['CXF itself', (row) => peerAlone(cxf(), 'cxf', row)],
  ])('with %s as the client', async (_, call) => {
    const outcomes = []
    for (const length of [2600, 2850, 3100, 3350, 3600]) outcomes.push(await call(withNameOf(length)))
    expect(outcomes).toContain(undefined)
    expect(outcomes).toContainEqual(expect.stringContaining('No ENCRYPTED element found'))
  })
})
