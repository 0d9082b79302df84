// The warehouse as a process: node warehouse.js DATA_DIRECTORY JWKS_URL
import { startWarehouse } from '../../dist/backends/warehouse/index.js'

const [dataDirectory, jwksUrl] = process.argv.slice(2)
const { url } = await startWarehouse({ port: 0, dataDirectory, jwksUrl })
console.log(JSON.stringify({ listeners: { public: new URL(url).origin } }))
