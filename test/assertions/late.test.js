import { afterEach, expect, test } from 'vitest'
import { destination, until } from '../reliability/wire.js'
import { cleanUp } from '../support/gateway.js'
import { policyFile } from './policy.js'
import { unmetIn } from './rig.js'
import { LATE_VIOLATIONS } from './rows/late.js'

afterEach(cleanUp)

test.each(Object.entries(LATE_VIOLATIONS))('%s: a request that violates it, and its twin', async (_, row) => {
  const it = await destination({
    port: { policies: ['own.xml'] },
    files: { 'own.xml': policyFile(row.policy) },
  })
  const { record, fault } = await row.bad(it)
  expect(record).toMatchObject({
    verdict: 'refused',
    code: row.code,
    reason: expect.stringMatching(row.reason),
  })
  expect(unmetIn(record)).toEqual(row.unmet)
  expect(fault.subcode.local).toMatch(row.fault)
  await row.good(it)
  await until(it.delivered).toEqual(['good'])
})
