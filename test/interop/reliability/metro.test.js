import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest'
import { cleanUp } from '../../support/gateway.js'
import { startMetro } from '../peers/metro.js'
import {
  expectDelivered,
  expectRoughPassage,
  postAll,
  reordering,
  sendAll,
  stackAsDestination,
  stackAsSource,
} from './exchanges.js'
import { accepted, EVERY_FAULT, isControl } from './link.js'
import { bothWays, CONVERSATION_11, CONVERSATION_2005, RM_11, RM_2005 } from './rows.js'

let metro
beforeAll(async () => {
  metro = await startMetro()
})
afterAll(() => metro?.stop())
afterEach(cleanUp)

const ROWS = bothWays(RM_11, RM_2005, CONVERSATION_11, CONVERSATION_2005)

describe('Metro as the source', () => {
  test.each(ROWS)('%s', async (_, row, operation) => {
    const { gateway, link, client } = await stackAsSource(metro, 'metro', row, {
      ...EVERY_FAULT,
      spare: isControl,
    })
    await sendAll(client, operation)
    await expectDelivered(() => gateway.backend.calls)
    // Its client sends nothing more until a message has got through.
    expectRoughPassage(link, row, { reordered: false })

    expect(await client.close()).not.toHaveProperty('error')
    expect(accepted(link)).toContain('TerminateSequence')
  })
})

describe('Metro as the destination', () => {
  test.each(ROWS)('%s', async (_, row, operation) => {
    const { link, service, call } = await stackAsDestination(metro, 'metro', row, {
      ...EVERY_FAULT,
      ...reordering(operation),
    })
    await postAll(call, operation)

    await expectDelivered(service.calls)
    expectRoughPassage(link, row, { reordered: operation === 'notify' })
  })
})
