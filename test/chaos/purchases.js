// Customers buy service packs, many at once and over bad links, while the processes on the way are killed.
import { execFile } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { Agent, request } from 'undici'
import { expect } from 'vitest'
import {
  readBalance,
  readCharges,
  readHeldByAccounting,
  setBalance,
} from '../../src/backends/accounting/index.ts'
import { readHeldByProfile, readPurchases } from '../../src/backends/profile/index.ts'
import { Ledger } from '../../src/gateway/transactions/ledger.ts'
import { envelope } from '../support/gateway.js'
import { isProtocol, startRoute } from './purchase-route.js'
import { killSchedule, startRig } from './rig/index.js'

const MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url))

const LAPTOP = ['ONSITE-3Y', 'DAMAGE-3Y'].map((code) => `<servicePac><code>${code}</code></servicePac>`)
const BASKET = `<order><model>LAPTOP-14</model>${LAPTOP.join('')}</order>
  <order><model>PRINTER-20</model><servicePac><code>EXCHANGE-2Y</code></servicePac></order>`
const [BASKET_CENTS, BASKET_MACHINES] = [80_000n, 2]

/** One in twenty is for an account that can pay for nothing, and three are for one that runs dry on the way. */
function purchaseOf(number) {
  const place = number % 20
  const account = place === 0 ? 'POOR' : place < 4 ? 'CONTENDED' : `RICH${number % 7}`
  const baskets = number % 3 === 0 ? 2 : 1
  return { reference: `purchase-${number}`, account, baskets, amount: BASKET_CENTS * BigInt(baskets) }
}

const total = (entries, account) =>
  entries.reduce((sum, one) => (one.account === account ? sum + one.amount : sum), 0n)

function openingBalance(wanted, account) {
  if (account === 'LATE') return BASKET_CENTS * 10_000n
  if (account === 'POOR') return BASKET_CENTS - 1n
  return total(wanted, account) / (account === 'CONTENDED' ? 5n : 1n)
}

/** What the customer may believe after this answer. */
function beliefIn(status, text, { reference }) {
  if (status === 200 && text.includes('>purchased<') && text.includes(`>${reference}<`)) return 'bought'
  if (text.includes('InsufficientAccountsFault')) return 'too poor'
  return /ServiceUnavailableFault|was rolled back/.test(text) ? 'rolled back' : 'unknown'
}

async function buy(url, purchase, dispatcher) {
  const { account, reference, baskets } = purchase
  const body = envelope(
    `<PurchaseRequest xmlns="http://www.purchase.com/spv"><account>${account}</account>
      <reference>${reference}</reference><country>US</country>${BASKET.repeat(baskets)}</PurchaseRequest>`,
  )
  try {
    const answer = await request(url, {
      method: 'POST',
      headers: { 'content-type': 'text/xml' },
      body,
      dispatcher,
    })
    return beliefIn(answer.statusCode, await answer.body.text(), purchase)
  } catch {
    return 'unknown'
  }
}

/** What `soapgate transactions` says of a gateway. */
async function liveIn({ file }) {
  return JSON.parse(
    (await promisify(execFile)(process.execPath, [MAIN, 'transactions', file, '--json'])).stdout,
  )
}

/** Waits for every transaction to end, and returns what the gateways and the backends still have. */
async function settle(rig, { seller, office }, data) {
  const held = () => [...readHeldByAccounting(data), ...readHeldByProfile(data)]
  const look = async () => ({ live: (await Promise.all([seller, office].map(liveIn))).flat(), held: held() })
  const ports = [
    [seller, 'service-packs'],
    [office, 'accounting'],
    [office, 'profile'],
  ]
  async function nothingLeft() {
    // The command is a process, and too dear to poll.
    for (const [{ state }, port] of ports) if ((await new Ledger(state, port).countLive()) > 0) return false
    const left = await look()
    return left.live.length + left.held.length === 0 && left
  }
  return rig
    .until('every transaction to end', nothingLeft)
    .catch(async ({ message }) => ({ ...(await look()), message }))
}

const lineOf = ({ reference, account }, amount) => `${reference} ${account} ${amount}`

/** `leastBought` is the share of all customers that must hear of success, which a slow machine lowers. */
export async function purchasesSurvive({ store, purchases, inFlight, kills, timeout, leastBought, seed }) {
  const began = performance.now()
  const rig = await startRig(store)
  const data = rig.folder()
  const wanted = Array.from({ length: purchases }, (_, at) => purchaseOf(at + 1))
  const accounts = [...new Set(['POOR', 'LATE', ...wanted.map(({ account }) => account)])]
  const opening = Object.fromEntries(accounts.map((one) => [one, openingBalance(wanted, one)]))
  for (const account of accounts) setBalance(data, account, opening[account])
  const { parties, links } = await startRoute(rig, { seed, timeout, data })
  const { seller, office } = parties
  const schedule = killSchedule({ seed, kills, steps: purchases, victims: parties })
  const dispatcher = rig.own(new Agent())

  const told = { bought: [], 'too poor': [], 'rolled back': [], unknown: [] }
  async function customer(purchase) {
    const belief = await buy(`${seller.urls.internal}/customer`, purchase, dispatcher)
    told[belief].push(purchase.reference)
    // Or else one outage would use up all the purchases that are left.
    if (belief === 'rolled back' || belief === 'unknown') await schedule.finished().catch(() => {})
    return belief
  }
  const running = new Set()
  for (const [at, purchase] of wanted.entries()) {
    if (running.size >= inFlight) await Promise.race(running)
    await schedule.reach(at + 1)
    const one = customer(purchase).then(() => running.delete(one))
    running.add(one)
  }
  await Promise.all([...running, schedule.finished()])
  // However slow the machine was during the kills, both answers must be given again after the last.
  for (const [account, answer] of Object.entries({ LATE: 'bought', POOR: 'too poor' }))
    await rig.until(`a customer to be told "${answer}"`, async () => {
      wanted.push({ reference: `purchase-${wanted.length + 1}`, account, baskets: 1, amount: BASKET_CENTS })
      return (await customer(wanted.at(-1))) === answer
    })
  const unfinished = await settle(rig, parties, data)

  const charges = readCharges(data)
  const profiles = readPurchases(data)
  const charged = charges.map((one) => lineOf(one, one.amount)).sort()
  const recorded = profiles
    .map((one) => lineOf(one, BigInt(one.machines.length / BASKET_MACHINES) * BASKET_CENTS))
    .sort()
  const [paid, owned] = [charges, profiles].map((list) => new Set(list.map(({ reference }) => reference)))
  const asked = new Set(wanted.map((one) => lineOf(one, one.amount)))
  const calls = links.flatMap((link) => link.calls)
  const verdict = {
    split: [...new Set([...paid, ...owned])].filter((one) => paid.has(one) !== owned.has(one)),
    chargedTwice: charges.length - paid.size,
    notAsked: charged.filter((line) => !asked.has(line)),
    falseSuccess: told.bought.filter((one) => !paid.has(one) || !owned.has(one)),
    falseRollback: [...told['rolled back'], ...told['too poor']].filter(
      (one) => paid.has(one) || owned.has(one),
    ),
    wrongBalance: accounts.filter((one) => readBalance(data, one) !== opening[one] - total(charges, one)),
    disagreements: calls.filter(({ answer }) => answer?.body.includes('InconsistentInternalState')).length,
    ...unfinished,
  }
  const { counts } = schedule
  const takeovers = seller.takeovers + office.takeovers
  const isLost = ({ faults }) => faults.some((fault) => fault.startsWith('drop'))
  const [protocol, application] = [calls.filter(isProtocol), calls.filter((one) => !isProtocol(one))]
  const listed = (figures) =>
    Object.entries(figures)
      .map(([name, figure]) => `${name} ${figure.length ?? figure}`)
      .join(', ')
  console.log(
    [
      `${purchases} purchases, ${inFlight} at once, and ${wanted.length - purchases} after the kills, on ${store}, seed ${seed}, in ${Math.round((performance.now() - began) / 1000)} s`,
      `  kills: ${listed(counts)}; leases taken over by the other node: ${takeovers}`,
      `  links: ${protocol.filter(isLost).length} of ${protocol.length} protocol messages and ${application.filter(isLost).length} of ${application.length} calls lost, or their answers`,
      `  customers were told: ${listed(told)}`,
      `  ${charges.length} charges and ${profiles.length} purchases in profiles, ${told.unknown.filter((one) => paid.has(one)).length} of them unknown to the customer`,
      `  ${listed(verdict)}`,
    ].join('\n'),
  )

  expect(verdict).toEqual({
    split: [],
    chargedTwice: 0,
    notAsked: [],
    falseSuccess: [],
    falseRollback: [],
    wrongBalance: [],
    disagreements: 0,
    live: [],
    held: [],
  })
  expect(recorded).toEqual(charged)
  expect(told.bought.length / purchases).toBeGreaterThanOrEqual(leastBought)
  expect(Object.values(counts).reduce((sum, count) => sum + count)).toBe(kills)
  expect(takeovers).toBe(store === 'postgres' ? counts.seller + counts.office : 0)
  for (const link of links) expect(link.calls.filter(isProtocol).some(isLost)).toBe(true)
  expect(application.some(isLost)).toBe(true)
}
