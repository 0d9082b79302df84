// One gateway whose client ports call its own service ports, so that it has both ends of each protocol.

import { reserveAddress } from '../../../src/gateway/reserve.ts'
import { MARKUP } from '../../console/support.js'
import { echoWsdl } from '../../gateway/support.js'
import { ANONYMOUS, address, elements, message, newId, valueIn } from '../../reliability/wire.js'
import { ECHO_WSDL, keyEntry, payload, runGateway, stubServer, writeConfig } from '../../support/gateway.js'
import { testKeys } from '../../support/keys.js'

const DAY = 86_400_000

export const inXml = (text) => text.replace(/[&<>"]/g, (char) => `&#${char.charCodeAt(0)};`)

export async function scene() {
  const keys = testKeys()
  const [backend, down] = [await stubServer(), await stubServer(() => ({ status: 503 }))]
  const here = await reserveAddress()
  const service = (name, policies, more) => ({
    path: `/${name}`,
    backend: backend.url,
    wsdl: ECHO_WSDL,
    key: 'service',
    policies,
    ...more,
  })
  const client = (name, policies, more) => ({
    path: `/${name}`,
    partner: `http://${here}/${name}`,
    wsdl: ECHO_WSDL,
    key: 'client',
    peer: keys.service.certFile,
    policies,
    ...more,
  })
  const talking = ['DSig', 'Encrypt', 'SecureConversation', 'ReliableMsg']
  const ports = {
    inventory: service('inventory', ['DSig'], { operations: { echo: { policies: ['Encrypt'] } } }),
    'to-inventory': client('inventory', ['DSig', 'Encrypt']),
    orders: service('orders', talking),
    'to-orders': client('orders', talking),
    shipping: service('shipping', ['ReliableMsg']),
    'to-carrier': client('carrier', ['ReliableMsg'], { partner: down.url }),
    'to-archive': client('archive', ['ReliableMsg'], {
      partner: down.url,
      reliability: { lifetime: '200ms', retryAfter: '50ms' },
    }),
    legacy: service('legacy', ['DSig'], { mode: 'monitor', key: 'old', validate: 'requests' }),
    odd: service('odd', ['UsernameToken'], { wsdl: 'odd.wsdl' }),
  }
  const config = {
    listen: { public: here },
    keys: { old: keyEntry(keys.issue('old', { notAfter: Date.now() + 10.4 * DAY })) },
    users: { [MARKUP]: { password: 'secret' } },
    ports,
  }
  const odd = echoWsdl.replaceAll('<wsdl:operation name="echo">', `<wsdl:operation name="${inXml(MARKUP)}">`)
  return runGateway(writeConfig(config, { 'odd.wsdl': odd }))
}

/** Starts a sequence at `shipping`, sends the messages with these numbers, and returns its id. */
export async function sendNumbers(gateway, numbers) {
  const rm = elements('1.1')
  const call = (Action, parts) =>
    gateway.call('shipping', message({ wsa: { Action, MessageID: newId() }, ...parts }))
  const created = await call(`${rm.ns}/CreateSequence`, {
    body: rm.element('CreateSequence', `<r:AcksTo>${address(ANONYMOUS)}</r:AcksTo>`),
  })
  const id = valueIn(created.body, 'Identifier')
  for (const number of numbers)
    await call('urn:soapgate:echo:notify', {
      headers: rm.sequence(id, number),
      body: payload(number, 'notify'),
    })
  return id
}
