import { readFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { expect, test } from 'vitest'
import { ALL_TOPICS, passesBothWays, resultsAsMarkdown } from './results.js'
import { TOPICS } from './rows.js'

const PAGE = fileURLToPath(new URL('../../../docs/interop.md', import.meta.url))
const GENERATED = /(?<=<!-- results -->\n).*(?=<!-- end of results -->)/s

test('docs/interop.md shows the rows; `vitest -u` rewrites its tables', async () => {
  const page = readFileSync(PAGE, 'utf8')
  expect(page).toMatch(GENERATED)
  await expect(page.replace(GENERATED, () => `\n${resultsAsMarkdown()}\n\n`)).toMatchFileSnapshot(PAGE)
})

test('no two rows of a topic have one name', () => {
  for (const rows of Object.values(ALL_TOPICS)) {
    expect(new Set(rows.map(({ name }) => name)).size).toBe(rows.length)
  }
})

test('CXF runs at least 45 distinct policies in both directions, conversations aside', () => {
  const rows = Object.values(TOPICS)
    .flat()
    .filter((row) => passesBothWays(row, 'cxf'))
  expect(new Set(rows.map(({ policies, policy }) => `${policies} ${policy}`)).size).toBeGreaterThanOrEqual(45)
})
