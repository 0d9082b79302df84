// The way of a purchase. The `seller` gateway coordinates, and accounting and the profile are behind the `office`
// gateway. Every message to either gateway's public listener crosses a bad link.
import { hash } from 'node:crypto'
import { fileURLToPath } from 'node:url'
import { testKeys } from '../support/keys.js'
import { lossyProxy } from '../support/lossy.js'

const wsdl = (name) => fileURLToPath(new URL(`../../examples/service-packs/${name}.wsdl`, import.meta.url))

const FAULTS = { dropRequest: 0.15, dropReply: 0.15, repeat: 0.1, delay: 0.1, holdMs: 50 }
/** Nobody resends a call of the application, so each loss is a purchase's end. Only this share of them is at risk. */
const CALLS_AT_RISK = 0.2

export const isProtocol = ({ url }) => url.startsWith('/.transactions/')

function badLink(target, seed) {
  const draw = (calls) => hash('sha256', `${seed}/${calls.length}`, 'buffer').readUInt32BE() / 2 ** 32
  // The second of each kind is always lost, so that even a short run loses some of both.
  const doom = (call, calls) =>
    calls.length < 1000 && calls.filter((one) => isProtocol(one) === isProtocol(call)).length === 1
  const spare = (call, calls) => !isProtocol(call) && draw(calls) >= CALLS_AT_RISK && !doom(call, calls)
  return lossyProxy(target, { seed, spare, doom, ...FAULTS })
}

export async function startRoute(rig, { seed, timeout, data }) {
  const [seller, office] = [await rig.gateway(), await rig.gateway()]
  const backends = {
    shop: await rig.backend(),
    accounting: await rig.backend(),
    profile: await rig.backend(),
  }
  const toSeller = rig.own(await badLink(seller.urls.public, `${seed}/seller`))
  const toOffice = rig.own(await badLink(office.urls.public, `${seed}/office`))
  const { service, client } = testKeys()
  const coordination = { policies: ['DSig'], retryAfter: '200ms', timeout }

  const participant = (name, path) => ({
    path,
    backend: backends[name].urls.public + path,
    transactions: `${backends[name].urls.public}${path}/tx`,
    wsdl: wsdl(name),
    policies: ['DSig'],
    key: 'service',
    callbacks: [`${toSeller.url}/.transactions`],
    coordination,
  })
  const callerOf = (name, path) => ({
    path: `/spv${path}`,
    partner: toOffice.url + path,
    wsdl: wsdl(name),
    policies: ['DSig'],
    key: 'client',
    peer: service.certFile,
  })
  const sellerPorts = {
    customer: {
      path: '/customer',
      partner: `${toSeller.url}/spv`,
      wsdl: wsdl('spv'),
      key: 'service',
      peer: client.certFile,
    },
    'service-packs': {
      path: '/spv',
      backend: `${backends.shop.urls.public}/spv`,
      wsdl: wsdl('spv'),
      operations: { purchaseServicePacs: { transaction: 'begin' } },
      key: 'client',
      callbacks: [`${toOffice.url}/.transactions`],
      coordination,
    },
    'to-accounting': callerOf('accounting', '/account'),
    'to-profile': callerOf('profile', '/profile'),
  }
  const officePorts = {
    accounting: participant('accounting', '/account'),
    profile: participant('profile', '/profile'),
  }
  const policyAliases = { 'http://www.purchase.com/policies/DSig': 'DSig' }
  const script = new URL('purchase-backend.js', import.meta.url)

  await Promise.all([
    seller.start({ publicUrl: toSeller.url, policyAliases, ports: sellerPorts }, 'service-packs'),
    office.start({ publicUrl: toOffice.url, ports: officePorts }, 'accounting'),
    ...Object.entries(backends).map(([name, backend]) => {
      const { admin, internal } = (name === 'shop' ? seller : office).urls
      return backend.start(script, name, data, `${admin}/jwks.json`, internal)
    }),
  ])
  return { parties: { seller, office, ...backends }, links: [toSeller, toOffice] }
}
