import { existsSync, readFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { fileURLToPath } from 'node:url'

const root = resolve(
  process.env.SOAPGATE_TEST_DATA ?? fileURLToPath(new URL('../../../shared/data', import.meta.url)),
)

/** The path of a file of public test data, which is read in place. Missing data fails the test. */
export function dataPath(...parts) {
  const path = join(root, ...parts)
  if (!existsSync(path))
    throw new Error(`${path} is missing: set SOAPGATE_TEST_DATA (see docs/architecture.md)`)
  return path
}

/** The rows of a tab-separated index, as objects keyed by its first line. */
export function dataTable(...parts) {
  const [names, ...rows] = readFileSync(dataPath(...parts), 'utf8')
    .split(/\r?\n/)
    .filter(Boolean)
    .map((line) => line.split('\t'))
  return rows.map((row) => Object.fromEntries(names.map((name, at) => [name, row[at] ?? ''])))
}
