// What every provider must do.
import { randomBytes } from 'node:crypto'
import fc from 'fast-check'
import { afterEach, beforeEach, describe, expect, test } from 'vitest'
import { openStore } from '../../src/store/index.ts'

export const put = (key, text, more) => ({
  space: 's',
  key,
  value: Buffer.from(text),
  expires: Infinity,
  ...more,
})
export const failure = (problem, message = /./) =>
  expect.objectContaining({ name: 'StoreError', problem, message: expect.stringMatching(message) })

const remove = (key, more) => ({ space: 's', key, delete: true, ...more })
const range = (length) => Array.from({ length }, (_, index) => index)
const byBytes = (a, b) => Buffer.from(a).compare(Buffer.from(b))

/** `newPlace` gives the options that say where a new, empty store is. */
export function storeContract(provider, newPlace) {
  const durable = provider !== 'memory'
  let now
  let options
  let opened
  let store

  async function open(more) {
    opened.push(await openStore(provider, { ...options, ...more }))
    return opened.at(-1)
  }
  /** Two gateways on one store, where the provider allows that. */
  const twoHandles = async () => [store, durable ? await open() : store]
  const keys = async (filter) => (await store.list('s', filter)).map(({ key }) => key)

  describe(`the ${provider} store`, () => {
    beforeEach(async () => {
      now = 1_800_000_000_000
      opened = []
      options = { ...(await newPlace()), secret: randomBytes(32), now: () => now }
      store = await open()
    })
    afterEach(() => Promise.all(opened.map((each) => each.close())))

    test('holds a claim until the moment it expires', async () => {
      expect(await store.claim(['a'], now + 100)).toBe(true)
      now += 99
      expect(await store.claim(['a'], now + 5000)).toBe(false)
      now += 1
      expect(await store.claim(['a'], Infinity)).toBe(true)
      now += 1e12
      expect(await store.claim(['a'], Infinity)).toBe(false)
    })

    test('claims all keys or none', async () => {
      await store.claim(['lapsed'], now)
      await store.claim(['held'], now + 100)
      expect(await store.claim(['fresh', 'held', 'lapsed'], now + 100)).toBe(false)
      expect(await store.claim(['fresh', 'lapsed', 'fresh'], now + 100)).toBe(true)
      for (const key of ['fresh', 'held', 'lapsed']) expect(await store.claim([key], now + 100)).toBe(false)
      expect(await store.claim([], now + 100)).toBe(true)
    })

    test('keeps apart claims that only look alike', async () => {
      const alike = ['a', 'A', '1', '01', '1.0', 'NULL', '"', '\\', '{a,b}', '']
      expect(await store.claim(alike, Infinity)).toBe(true)
      for (const key of alike) expect(await store.claim([key], Infinity)).toBe(false)
    })

    test('gives a contested claim to one caller, whatever the order of the keys', async () => {
      const handles = await twoHandles()
      for (const round of range(10)) {
        const pair = [`x${round}`, `y${round}`]
        const claims = range(16).map((n) => handles[n % 2].claim(n % 3 ? pair : pair.toReversed(), Infinity))
        expect((await Promise.all(claims)).filter(Boolean)).toHaveLength(1)
      }
    })

    test('refuses new claims when full, evicts none, and reuses the room of expired ones', async () => {
      const small = await open({ maxClaims: 3 })
      await small.claim(['a', 'b'], Infinity)
      await expect(small.claim(['c', 'd'], Infinity)).rejects.toEqual(failure('full', /limit of 3/))
      expect(await small.claim(['c'], now + 10)).toBe(true)
      await expect(small.claim(['d'], Infinity)).rejects.toEqual(failure('full'))
      now += 10
      expect(await small.claim(['d'], now + 10)).toBe(true)
      now += 10
      await small.sweep()
      for (const key of ['a', 'b']) expect(await small.claim([key], Infinity)).toBe(false)
    })

    test('returns what was written, in its own space only', async () => {
      const value = randomBytes(300_000)
      await store.write([put('k', value, { owner: 'CN=Zoë', expires: now + 0.5 }), put('empty', '')])
      const entry = await store.get('s', 'k')
      expect(entry.value.equals(value)).toBe(true)
      expect(entry).toMatchObject({ key: 'k', version: 1, owner: 'CN=Zoë', expires: now + 0.5 })
      const empty = { key: 'empty', value: Buffer.alloc(0), version: 1, owner: '', expires: Infinity }
      expect(await store.get('s', 'empty')).toStrictEqual(empty)
      expect(await store.list('s', { limit: 1 })).toStrictEqual([empty])
      expect(await store.get('other', 'k')).toBeUndefined()
      expect(await store.list('other')).toEqual([])
      expect(await store.count('other')).toBe(0)
    })

    test('measures the live values of one space', async () => {
      const bytes = (key, length, more) => put(key, 'x'.repeat(length), more)
      expect(await store.size('s')).toBe(0)
      await store.write([bytes('a', 0), bytes('a', 9000, { space: 'other' })])
      // What sealing adds to each value.
      const seal = await store.size('s')
      expect(seal).toBeLessThan(100)
      await store.write([bytes('a', 1000), bytes('b', 300, { expires: now + 1 }), bytes('c', 20)])
      expect(await store.size('s')).toBe(1320 + 3 * seal)
      now += 1
      await store.write([remove('c')])
      expect(await store.size('s')).toBe(1000 + seal)
    })

    test('shares no buffer with its callers', async () => {
      const change = put('k', 'one')
      await store.write([change])
      change.value.fill(0)
      ;(await store.get('s', 'k')).value.fill(0)
      expect(String((await store.get('s', 'k')).value)).toBe('one')
    })

    test('undoes a whole batch on a conflict, and leaves its neighbours alone', async () => {
      await store.write([put('a', '1'), put('z', '1')])
      const results = await Promise.all([
        store.write([put('before', '1')]),
        store.write([remove('a'), put('b', '1'), put('z', '2', { ifVersion: 2 })]),
        store.write([put('later', '1')]),
      ])
      expect(results).toEqual([true, false, true])
      expect(await keys()).toEqual(['a', 'before', 'later', 'z'])
    })

    test('agrees with a plain model over random batches and passing time', async () => {
      const change = fc.record({
        key: fc.constantFrom('a', 'b', 'c'),
        ifVersion: fc.constantFrom(undefined, undefined, 0, 1, 2),
        life: fc.constantFrom(undefined, 1, 4, Infinity),
        owner: fc.constantFrom('', 'joe'),
      })
      const batches = fc.uniqueArray(change, { selector: ({ key }) => key })
      const model = new Map()
      const live = (key) => (model.get(key)?.expires > now ? model.get(key) : undefined)
      for (const [step, batch] of fc.sample(batches, { seed: 7, numRuns: 300 }).entries()) {
        const changes = batch.map(({ key, life, owner, ifVersion }) =>
          life ? put(key, `${step}`, { ifVersion, owner, expires: now + life }) : remove(key, { ifVersion }),
        )
        const fits = batch.every(({ key, ifVersion }) =>
          [undefined, live(key)?.version ?? 0].includes(ifVersion),
        )
        expect(await store.write(changes)).toBe(fits)
        for (const { key, value, owner, expires } of fits ? changes : []) {
          model.set(key, value && { key, value, owner, expires, version: (live(key)?.version ?? 0) + 1 })
        }
        now++
        if (step % 20 === 0) await store.sweep()
        const expected = ['a', 'b', 'c'].map(live).filter(Boolean)
        expect(await store.list('s')).toEqual(expected)
        expect(await store.get('s', 'a')).toEqual(live('a'))
        expect(await store.count('s')).toBe(expected.length)
        expect(await store.count('s', 'joe')).toBe(expected.filter(({ owner }) => owner === 'joe').length)
      }
    })

    test('loses no update among concurrent writers', async () => {
      const handles = await twoHandles()
      async function increment(handle, names) {
        for (;;) {
          const changes = []
          for (const name of names) {
            const entry = await handle.get('s', name)
            changes.push(put(name, `${Number(entry?.value ?? 0) + 1}`, { ifVersion: entry?.version ?? 0 }))
          }
          if (await handle.write(changes)) return
        }
      }
      await Promise.all(range(20).map((n) => increment(handles[n % 2], n % 3 ? ['a', 'b'] : ['b', 'a'])))
      expect((await store.list('s')).map(({ value }) => String(value))).toEqual(['20', '20'])
    })

    test('lets only one of two batches through when each needs the absence of the other', async () => {
      const [one, two] = await twoHandles()
      for (const n of range(10)) {
        const results = await Promise.all([
          one.write([put(`a${n}`, ''), remove(`b${n}`, { ifVersion: 0 })]),
          two.write([put(`b${n}`, ''), remove(`a${n}`, { ifVersion: 0 })]),
        ])
        expect(results.sort()).toEqual([false, true])
      }
    })

    test('lists in byte order, by literal prefix, owner and page', async () => {
      const odd = ['a%', 'a_', "a'", 'a\ud7ff', 'a\ue000', 'a\uffff', 'a😀', 'a\u{10ffff}', 'a\u{10ffff}z']
      const all = ['', '10', '9', 'B', 'a', 'a/1', 'a/2', 'b', 'é', ...odd].sort(byBytes)
      await store.write(
        all.toReversed().map((key) => put(key, key, { owner: key.length === 1 ? 'joe' : '' })),
      )
      for (const prefix of all) {
        for (const after of [undefined, '', 'a', 'a/1', 'a\uffff']) {
          const rest = all.filter((key) => after === undefined || byBytes(key, after) > 0)
          expect(await keys({ prefix, after })).toEqual(rest.filter((key) => key.startsWith(prefix)))
        }
      }
      expect(await keys({ owner: 'joe', after: '9', limit: 2 })).toEqual(['B', 'a'])
      expect(await keys({ owner: '', limit: 2 })).toEqual(['', '10'])
      expect(await keys({ limit: 0 })).toEqual([])
    })

    test('sweeps all that has expired, over several batches, and nothing else', async () => {
      const names = (suffix) => range(1300).map((n) => `${n}${suffix}`)
      await store.claim(names('kept'), now + 11)
      await store.claim(names('gone'), now + 10)
      await store.write([put('kept', ''), ...names('').map((key) => put(key, '', { expires: now + 10 }))])
      expect(await store.sweep()).toBe(0)
      now += 10
      expect(await store.sweep()).toBe(2600)
      expect(await store.sweep()).toBe(0)
      expect(await keys()).toEqual(['kept'])
      expect(await store.claim(['7kept'], Infinity)).toBe(false)
    })

    test('refuses names that it could not keep, and finds nothing under them', async () => {
      await store.write([put('a', ''), put('\ufffd', '')])
      for (const bad of ['a\0b', '\ud800', 'x'.repeat(1025)]) {
        await expect(store.write([put(bad, '')])).rejects.toThrow(/store key must be/)
        await expect(store.write([put('k', '', { owner: bad })])).rejects.toThrow(/store owner must be/)
        await expect(store.claim([bad], Infinity)).rejects.toThrow(/store claim must be/)
        expect(await store.get('s', bad)).toBeUndefined()
        expect(await keys({ prefix: bad })).toEqual([])
        expect(await store.count('s', bad)).toBe(0)
        expect(await store.size(bad)).toBe(0)
      }
      const [space, key, owner] = [96, 768, 768].map((bytes) => randomBytes(bytes).toString('base64'))
      expect(await store.write([put(key, '', { space, owner })])).toBe(true)
    })

    test('refuses calls that make no sense', async () => {
      await expect(store.write([put('a', ''), remove('a')])).rejects.toThrow(/twice/)
      await expect(store.write([put('a', '', { ifVersion: -1 })])).rejects.toThrow(/ifVersion/)
      await expect(store.claim(['a'], Number.NaN)).rejects.toThrow(/expires/)
      await expect(store.list('s', { limit: -1 })).rejects.toThrow(/limit/)
      await expect(open({ secret: randomBytes(16) })).rejects.toThrow(/32 bytes/)
    })

    test('answers a ping until it is closed', async () => {
      expect(store.provider).toBe(provider)
      await store.ping()
      await store.close()
      await expect(store.ping()).rejects.toEqual(failure('unavailable', /closed/))
      await expect(store.claim(['a'], Infinity)).rejects.toEqual(failure('unavailable'))
    })

    if (!durable) return

    test('keeps claims, their count and entries over a restart', async () => {
      await store.claim(['a'], Infinity)
      const lastWrite = store.write([put('k', 'kept')])
      await store.close()
      expect(await lastWrite).toBe(true)
      const again = await open({ maxClaims: 2 })
      expect(await again.claim(['a'], Infinity)).toBe(false)
      await expect(again.claim(['b', 'c'], Infinity)).rejects.toEqual(failure('full'))
      expect(String((await again.get('s', 'k')).value)).toBe('kept')
    })

    test('refuses another secret, and still opens with its own', async () => {
      await expect(open({ secret: randomBytes(32) })).rejects.toEqual(failure('format', /share `secrets`/))
      await (await open()).ping()
    })
  })
}
