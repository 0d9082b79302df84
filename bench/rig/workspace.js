import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { createAuthority } from '../../dist/pki/index.js'

/** A folder with a CA and two keys. `configure` writes a gateway's config there, for one key and its ports. */
export function createWorkspace() {
  const folder = mkdtempSync(join(tmpdir(), 'soapgate-bench-'))
  const authority = createAuthority('CN=bench CA')
  const keys = { service: authority.issue('CN=service'), client: authority.issue('CN=client') }
  const write = (name, content) => {
    writeFileSync(join(folder, name), content)
    return join(folder, name)
  }
  write('ca.crt', authority.certPem)
  for (const [name, { certPem, keyPem }] of Object.entries(keys)) {
    write(`${name}.crt`, certPem)
    write(`${name}.key`, keyPem)
  }
  /** Gateways of different names have different data. `top` has further settings for the top level. */
  const configure = (key, entries, { name = key, ...top } = {}) => {
    const config = {
      listen: { public: '127.0.0.1:0', internal: '127.0.0.1:0' },
      data: `${name}-data`,
      keys: { [key]: { cert: `${key}.crt`, key: `${key}.key` } },
      ports: Object.fromEntries(
        entries.map(([port, settings]) => [port, { path: `/${port}`, key, ...settings }]),
      ),
      ...top,
    }
    return write(`${name}.yaml`, JSON.stringify(config))
  }
  return { folder, keys, write, configure, remove: () => rmSync(folder, { recursive: true, force: true }) }
}
