// A gateway in each role, for tests that supply the other.
import { decodeJwt } from 'jose'
import { reserveAddress } from '../../../src/gateway/reserve.ts'
import { html, page } from '../../../src/html/index.ts'
import { runGateway, stubServer, writeConfig } from '../../support/gateway.js'

export const REALM = 'urn:example:shop'
export const ISSUER = 'urn:example:sts'

/** Where a gateway will listen. `localhost` is another site than 127.0.0.1, where all else is. */
export async function place(host) {
  const address = await reserveAddress()
  return { listen: { public: address }, publicUrl: `http://${address.replace('127.0.0.1', host)}` }
}

/** The web port `shop`, whose backend greets the caller. `callers` gives the identities that it has seen. */
export async function startShop(where, port, files) {
  const identityIn = ({ headers }) => decodeJwt(headers['soapgate-identity'])
  const backend = await stubServer((call) =>
    page({
      title: 'Shop',
      body: html`<h1>Hello, ${identityIn(call).sub}</h1>
<form method="post" action="/shop/.wsfed/signout"><button>Sign out</button></form>`,
    }),
  )
  const shop = { path: '/shop', web: backend.url, audience: REALM, ...port }
  const gateway = await runGateway(writeConfig({ ...where, ports: { shop } }, files))
  return { ...gateway, home: `${where.publicUrl}/shop/`, callers: () => backend.calls.map(identityIn) }
}

/** The token service `sts`, which signs with the key `service` for one relying party. */
export function startTokenService(where, party) {
  const sts = {
    path: '/sts',
    policies: ['DSig', 'Encrypt', 'UsernameToken'],
    key: 'service',
    tokenService: { issuer: ISSUER, relyingParties: [{ audience: REALM, ...party }] },
  }
  return runGateway(writeConfig({ ...where, ports: { sts } }))
}
