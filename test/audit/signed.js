import { createHash, generateKeyPairSync } from 'node:crypto'
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { vi } from 'vitest'
import { verifyLog } from '../../src/audit/index.ts'
import { chainFiles, linesOf } from './samples.js'

export const newKeys = () => generateKeyPairSync('ec', { namedCurve: 'P-256' })
export const { privateKey: key, publicKey } = newKeys()

export const verify = (folder, options) => verifyLog(folder, { keys: [publicKey], ...options })
export const problemsOf = async (folder, options) =>
  (await verify(folder, options)).problems.map(({ problem }) => problem).join('\n')

export const checkpointFile = (folder, chain = 0) => join(folder, `chain-${chain}.checkpoint`)
export const tokenOf = (folder, chain) => readFileSync(checkpointFile(folder, chain), 'utf8').trim()
export const claimsOf = (folder, chain) =>
  JSON.parse(Buffer.from(tokenOf(folder, chain).split('.')[1], 'base64url'))
export const save = (folder, chain) => ({ token: tokenOf(folder, chain), file: 'saved', line: 1 })

export const eventually = (check) => vi.waitFor(check, { timeout: 20_000 })

export const hashOf = (line) => createHash('sha256').update(line).digest('hex')

export const editLines = (file, change) =>
  writeFileSync(
    file,
    change(linesOf(file))
      .map((line) => `${line}\n`)
      .join(''),
  )

/** Changes each record of chain 0, and mends every link, as someone without the key could. */
export function rewrite(folder, change) {
  let prev
  for (const file of chainFiles(folder).filter((path) => path.includes('chain-0.'))) {
    editLines(file, (lines) =>
      lines.map((text) => {
        const record = JSON.parse(text)
        const line = JSON.stringify({ ...record, ...change(record), prev: prev ?? record.prev })
        prev = hashOf(line)
        return line
      }),
    )
  }
}
