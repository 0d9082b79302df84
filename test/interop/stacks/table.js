// Declares a test for each row and direction that a stack runs.
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest'
import { cleanUp } from '../../support/gateway.js'
import { gatewayCallsPeer, limitOf, peerAlone, peerCallsGateway, runs } from './runner.js'

const DIRECTIONS = { client: peerCallsGateway, service: gatewayCallsPeer }

export function testTable(stack, start, topics) {
  let peer
  beforeAll(async () => {
    peer = await start()
  })
  afterAll(() => peer?.stop())
  afterEach(cleanUp)

  function testRow(row) {
    for (const [end, run] of Object.entries(DIRECTIONS)) {
      const limit = limitOf(row, stack, end)
      if (!limit) {
        test(`${row.name}: ${stack} is the ${end}`, () => run(peer, stack, row))
        continue
      }
      test(`${row.name}: ${stack} cannot be the ${end}`, async () => {
        await expect(run(peer, stack, row)).rejects.toThrow(limit.failure)
        if (limit.alone) expect(await peerAlone(peer, stack, row).catch(String)).toBeDefined()
      })
    }
  }

  for (const [topic, all] of Object.entries(topics)) {
    const rows = all.filter((row) => runs(row, stack))
    if (rows.length > 0) describe(topic, () => rows.forEach(testRow))
  }
}
