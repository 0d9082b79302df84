import { readFileSync } from 'node:fs'
import { packagePath } from '../../src/paths.ts'

/** The text of each of a page's code blocks in that language. */
export function blocksOf(page, language) {
  const blocks = readFileSync(packagePath(page), 'utf8').matchAll(/^```(\w*)\n(.*?)^```/gms)
  return [...blocks].filter(([, name]) => name === language).map(([, , text]) => text)
}
