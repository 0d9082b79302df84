// One service of a purchase as a process: node purchase-backend.js NAME DATA_DIRECTORY JWKS_URL INTERNAL_URL
import { startAccounting } from '../../dist/backends/accounting/index.js'
import { startProfile } from '../../dist/backends/profile/index.js'
import { startServicePacks } from '../../dist/backends/service-packs/index.js'

const [name, dataDirectory, jwksUrl, internal] = process.argv.slice(2)
const start = { shop: startServicePacks, accounting: startAccounting, profile: startProfile }[name]
const { url } = await start({ port: 0, dataDirectory, jwksUrl, internalUrl: () => internal, onError() {} })
console.log(JSON.stringify({ listeners: { public: new URL(url).origin } }))
