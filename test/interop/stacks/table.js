// Declares a test for each row and direction that a stack runs.
import { afterAll, afterEach, beforeAll, describe, test } from 'vitest'
import { cleanUp } from '../../support/gateway.js'
import { DIRECTIONS, expectLimit, limitOf, runs } from './runner.js'

/** Returns a function that gives the started stack, for further tests in the same file. */
export function testTable(stack, start, topics) {
  let peer
  beforeAll(async () => {
    peer = await start()
  })
  afterAll(() => peer?.stop())
  afterEach(cleanUp)

  function testRow(row) {
    for (const [end, run] of Object.entries(DIRECTIONS)) {
      if (limitOf(row, stack, end))
        test(`${row.name}: ${stack} cannot be the ${end}`, () => expectLimit(peer, stack, row, end))
      else test(`${row.name}: ${stack} is the ${end}`, () => run(peer, stack, row))
    }
  }

  for (const [topic, all] of Object.entries(topics)) {
    const rows = all.filter((row) => runs(row, stack))
    if (rows.length > 0) describe(topic, () => rows.forEach(testRow))
  }
  return () => peer
}
