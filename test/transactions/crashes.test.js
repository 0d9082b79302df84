// Each gateway dies at each of its writes in turn, just before it and just after. From then on its store fails, so it
// says nothing that it has not stored, and it is started again. test/chaos does the same with real processes.
import { afterEach, expect, test, vi } from 'vitest'
import { StoreError } from '../../src/store/errors.ts'
import { DrivenStore } from '../../src/store/store.ts'
import { cleanUp, runGateway } from '../support/gateway.js'
import { SOON, world } from './world.js'

afterEach(async () => {
  vi.restoreAllMocks()
  await cleanUp()
})

const SPACES = { home: /^transaction:(shop|ledger)$/, away: /^transaction:(bank|stock)$/ }

/** Resolves `died` at the side's `nth` write of a transaction. */
function plantCrash(side, nth, afterWriting) {
  const { write, get, list } = DrivenStore.prototype
  let [count, dead, die] = [0, undefined, undefined]
  const died = new Promise((resolve) => {
    die = resolve
  })
  const gone = () => Promise.reject(new StoreError('unavailable', 'The gateway has died.'))
  for (const [name, real] of Object.entries({ get, list })) {
    vi.spyOn(DrivenStore.prototype, name).mockImplementation(function (...values) {
      return this === dead ? gone() : real.apply(this, values)
    })
  }
  vi.spyOn(DrivenStore.prototype, 'write').mockImplementation(async function (changes) {
    if (this === dead) return gone()
    if (!changes.some(({ space }) => SPACES[side].test(space)) || ++count !== nth)
      return write.call(this, changes)
    dead = this
    if (afterWriting) await write.call(this, changes)
    die(true)
    return gone()
  })
  return died
}

test.each([
  ['home', false],
  ['home', true],
  ['away', false],
  ['away', true],
])('%s, with the write done: %s', { timeout: 180_000 }, async (side, afterWriting) => {
  let ahead = 0
  const now = () => Date.now() + ahead
  const all = await world({ now })
  const outcomes = []
  for (let nth = 1, crashed = true; crashed; nth++) {
    const [before] = all.outcome()
    const died = plantCrash(side, nth, afterWriting)
    const answer = all.buy().catch(() => undefined)
    const settled = answer
      .then(() => vi.waitUntil(all.outcome, SOON))
      .then(
        () => false,
        () => false,
      )
    crashed = await Promise.race([died, settled])
    if (crashed) {
      await all[side].close()
      // Past the dead gateway's lease.
      ahead += 3100
      all[side] = await runGateway(all.files[side], { now })
    }
    const moveOn = setInterval(() => {
      ahead += 1000
    }, 40)
    const { status, record } = (await answer) ?? {}
    const after = await vi.waitUntil(all.outcome, SOON).finally(() => clearInterval(moveOn))
    vi.restoreAllMocks()
    expect(after, `write ${nth}`).toEqual(Array(4).fill(after[0]))
    if (status === 200) expect(after[0]).toBe(before + 1)
    if (record?.code === 'TRANSACTION_ABORTED') expect(after[0]).toBe(before)
    outcomes.push(after[0] - before)
  }
  expect(outcomes.length).toBeGreaterThan(10)
  expect(new Set(outcomes.slice(0, -1))).toEqual(new Set([0, 1]))
})

test.each(
  ['shop', 'bank', 'ledger'].flatMap((name) => ['prepare', 'commit', 'rollback'].map((step) => [name, step])),
)('the backend of the %s is down at its first %s', async (name, step) => {
  const all = await world()
  let tries = 0
  all[name].answers[step] = () => (++tries < 3 ? 503 : 200)
  await all.buy(step === 'rollback' ? 'reject' : 'hello')
  await expect.poll(all.outcome, SOON).toEqual(Array(4).fill(step === 'rollback' ? 0 : 1))
  expect(tries).toBeGreaterThanOrEqual(3)
})
