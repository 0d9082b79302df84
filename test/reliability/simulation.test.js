// The two state machines, joined by a network that loses, repeats, delays and reorders, with crashes on both sides.
// Only what a driver stores outlives a crash here.
import { expect, test } from 'vitest'
import {
  closeSequence,
  mayDeliver,
  NEW_DESTINATION,
  receiveMessage,
} from '../../src/policies/reliability/destination.ts'
import { resume, step } from '../../src/policies/reliability/source.ts'

const SCHEDULES = 1500
const TERMS = { retryAfter: 5, retryAtMost: 20, trustFor: 30, idleAfter: 400 }

function generator(seed) {
  let state = Math.imul(seed, 0x9e3779b1) | 1
  return () => {
    state ^= state << 13
    state ^= state >>> 17
    state ^= state << 5
    return (state >>> 0) / 2 ** 32
  }
}

/** With `forgetful`, the destination loses its sequences now and then, though not the messages that it has stored. */
function simulate(seed, { forgetful = false } = {}) {
  const random = generator(seed)
  const upTo = (most) => Math.floor(random() * most)
  const [loss, repeat, crash, outage] = [0.45, 0.3, 0.03, 0.6].map((most) => random() * most)
  const [count, window, room] = [5 + upTo(25), 1 + upTo(8), 1 + upTo(12)]
  const seen = { lost: 0, repeated: 0, crashes: 0, withheld: 0, duplicates: 0, redelivered: 0 }
  const queue = []
  const [dead, replies, applied, timers] = [[], [], [], []]
  const sequences = new Map()
  const lanes = new Map()
  const answered = new Set()
  let [now, accepted, life, stored, events] = [0, 0, 0, undefined, []]
  let source = resume(undefined, 0)
  const later = (act) => timers.push({ at: now + 1 + upTo(8), act })

  function destination({ kind, id, key, number }) {
    if (kind === 'create') {
      const made = `s${lanes.size}`
      sequences.set(made, NEW_DESTINATION)
      lanes.set(made, [])
      return [{ kind: 'created', id: made, usableUntil: Number.POSITIVE_INFINITY }]
    }
    if (!sequences.has(id)) return [{ kind: 'lost', id, problem: 'UnknownSequence' }]
    const lane = lanes.get(id)
    if (kind === 'close') sequences.set(id, closeSequence(sequences.get(id)))
    if (kind === 'send') {
      const arrived = { number, last: false, full: lane.length >= room, waiting: lane[0]?.number }
      const { state, reception } = receiveMessage(sequences.get(id), arrived)
      sequences.set(id, state)
      if (reception === 'accepted')
        lanes.set(
          id,
          [...lane, { key, number }].sort((a, b) => a.number - b.number),
        )
      if (reception === 'withheld') seen.withheld++
      if (reception === 'duplicate') seen.duplicates++
    }
    const { received: ranges, closed: final } = sequences.get(id)
    if (kind === 'terminate') sequences.delete(id)
    const acknowledged = {
      kind: 'acknowledged',
      id,
      ranges,
      final,
      nacks: kind === 'send' && random() < 0.1 ? [number - 1] : [],
    }
    return answered.has(key) && wantsReply(key) ? [acknowledged, { kind: 'replied', key }] : [acknowledged]
  }

  const wantsReply = (key) => Number(key) % 3 === seed % 4

  function transmit(request, ending) {
    const born = life
    const hear = (news) => later(() => born === life && events.push(...news))
    if (random() < repeat) later(() => later(() => ++seen.repeated && destination(request)))
    later(() => {
      const answer = random() < loss ? undefined : destination(request)
      if (answer && random() >= loss) return hear([...answer, ending])
      seen.lost++
      hear([{ ...ending, problem: 'the connection broke' }])
    })
  }

  function runSource() {
    const known = new Set(source.slots.map(({ key }) => key))
    const fresh = queue.slice(0, window).filter((key) => !known.has(key))
    const queued = fresh.map((key) => ({
      kind: 'queued',
      message: { key, deadline: Number.POSITIVE_INFINITY, wantsReply: wantsReply(key) },
    }))
    const taken = events.splice(0)
    const { state, effects } = step(source, [...queued, ...taken], now, TERMS)
    const [beforeWriting, beforeSending] = [random() < crash, random() < crash]
    if (!beforeWriting) {
      source = state
      stored = state.sequence
      for (const { kind, key, sent } of effects.filter(({ kind }) => kind === 'done' || kind === 'dead')) {
        queue.splice(queue.indexOf(key), 1)
        if (kind === 'dead') dead.push({ key, sent })
        else if (taken.some((one) => one.kind === 'replied' && one.key === key)) replies.push(key)
      }
    }
    if (beforeWriting || beforeSending) {
      source = resume(stored, now)
      life++
      seen.crashes++
      return
    }
    for (const { kind, key, number, step: control } of effects) {
      const id = stored?.id
      if (kind === 'send') transmit({ kind, id, key, number }, { kind: 'returned', key })
      if (kind === 'control') transmit({ kind: control, id }, { kind: 'answered', step: control, id })
    }
  }

  /** A crash between the backend's commit and the record of it repeats that delivery, and only that one. */
  function runDestination() {
    for (const [id, lane] of lanes) {
      const [first] = lane
      if (!first || !mayDeliver(sequences.get(id), first.number, true) || random() < outage) continue
      if (first.repeat) seen.redelivered++
      else applied.push({ key: first.key, id })
      first.repeat = random() < crash * 3
      if (!first.repeat) answered.add(lane.shift().key)
    }
    if (forgetful && random() < 0.01) sequences.clear()
  }

  const isOver = () =>
    accepted === count &&
    queue.length === 0 &&
    timers.length === 0 &&
    [...lanes.values()].every((lane) => lane.length === 0)
  for (; !isOver() && now < 50_000; now++) {
    if (accepted < count && random() < 0.4) queue.push(String(++accepted))
    for (const timer of timers.filter(({ at }) => at <= now)) timers.splice(timers.indexOf(timer), 1)[0].act()
    runSource()
    runDestination()
  }
  const all = Array.from({ length: count }, (_, at) => String(at + 1))
  return { over: isOver(), all, applied, dead, replies, seen, wanted: all.filter(wantsReply) }
}

test(`in ${SCHEDULES} schedules nothing is lost, repeated or out of order, and every reply comes once`, () => {
  const totals = {}
  for (let seed = 1; seed <= SCHEDULES; seed++) {
    const { over, all, applied, dead, replies, wanted, seen } = simulate(seed)
    const found = {
      seed,
      over,
      applied: applied.map(({ key }) => key),
      dead,
      replies: replies.toSorted((a, b) => a - b),
    }
    expect(found).toEqual({ seed, over: true, applied: all, dead: [], replies: wanted })
    for (const [name, times] of Object.entries(seen)) totals[name] = (totals[name] ?? 0) + times
  }
  for (const [name, times] of Object.entries(totals)) expect(times, name).toBeGreaterThan(500)
})

test('when the destination forgets, each message is delivered once, or is a dead letter that says it was sent', () => {
  let letters = 0
  for (let seed = 1; seed <= 300; seed++) {
    const { over, all, applied, dead } = simulate(seed, { forgetful: true })
    const keys = applied.map(({ key }) => key)
    const missing = all.filter(
      (key) => !keys.includes(key) && !dead.some((one) => one.key === key && one.sent),
    )
    const overtaken = applied.filter((one, at) =>
      applied.slice(0, at).some(({ key, id }) => id === one.id && key - one.key > 0),
    )
    expect({ seed, over, missing, overtaken, distinct: new Set(keys).size }).toEqual({
      seed,
      over: true,
      missing: [],
      overtaken: [],
      distinct: keys.length,
    })
    letters += dead.length
  }
  expect(letters).toBeGreaterThan(100)
})
