import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { parse, stringify } from 'yaml'
import { listChains, readLines } from '../../src/audit/files.ts'

/** Changes a config's file. `change` edits its parsed form in place. */
export function rewrite(file, change) {
  const config = parse(readFileSync(file, 'utf8'))
  change(config)
  writeFileSync(file, stringify(config))
}

export async function reload(gateway, change = () => {}) {
  rewrite(gateway.file, change)
  return gateway.reload()
}

export async function configRecords({ config }) {
  const found = []
  for (const files of (await listChains(join(config.dataDirectory, 'audit'))).values())
    for (const { path } of files) for await (const { bytes } of readLines(path)) found.push(JSON.parse(bytes))
  return found.filter(({ type }) => type === 'config')
}

/** Runs `call` in several loops until the returned function is called. That gives all their results. */
export function steadyLoad(call, loops = 4) {
  const results = []
  let running = true
  const all = Array.from({ length: loops }, async () => {
    while (running) results.push(await call().catch((error) => ({ status: error.message })))
  })
  return async () => {
    running = false
    await Promise.all(all)
    return results
  }
}
