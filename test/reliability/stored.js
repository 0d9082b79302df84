// Looks into a gateway's store, as the `sequences` command does.
import { Inspection } from '../../src/gateway/reliable/inspection.ts'
import { loadSecrets } from '../../src/gateway/secrets.ts'
import { Stores } from '../../src/gateway/stores.ts'

async function look({ config }, now, read) {
  const [port] = config.ports
  const stores = new Stores(config)
  try {
    await stores.open(loadSecrets(config.secretsDirectory).store, now)
    return await read(port, stores.of(port))
  } finally {
    await stores.close()
  }
}

export const viewOf = (gateway) =>
  look(gateway, Date.now, (port, store) => new Inspection(port, store).view())

/** How many entries a gateway's only port has of one kind, such as `queue` or `reply`. */
export const countOf = (gateway, kind, now = Date.now) =>
  look(gateway, now, ({ name }, store) => store.count(`${kind}:${name}`))
