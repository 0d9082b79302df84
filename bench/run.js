// Measures the gateway's CPU time for an exchange, beside the bare RSA operations that the exchange needs.
// docs/performance.md has the method. Rounds are interleaved, and each figure is the median of its rounds.
import { privateDecrypt, publicEncrypt, randomBytes, sign, verify } from 'node:crypto'
import { cpus } from 'node:os'
import { startRig } from './rig.js'

const ROUNDS = 11
const CONCURRENCY = 32

const POLICIES = {
  message: ['DSig', 'Encrypt'],
  conversation: ['DSig', 'Encrypt', 'SecureConversation'],
}

const CASES = [
  { name: 'DSig + Encrypt, 2 KB', port: 'message', bytes: 2e3, calls: 400, warm: 20 },
  { name: 'in a conversation, 2 KB', port: 'conversation', bytes: 2e3, calls: 400, warm: 20 },
  { name: 'DSig + Encrypt, 100 KB', port: 'message', bytes: 1e5, calls: 24, warm: 1 },
  { name: 'DSig + Encrypt, 1 MB', port: 'message', bytes: 1e6, calls: 4, warm: 1 },
]

/** An order with as many lines as make up that size: ordinary markup, not one long string. */
function order(bytes) {
  let lines = ''
  for (let at = 0; lines.length < bytes - 150; at++) {
    lines += `<line no="${at}"><part>P-${10_000 + at}</part><name>Brake disc &amp; pads</name><quantity>${at % 50}</quantity><price>19.95</price></line>`
  }
  return `<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body><order xmlns="urn:bench">${lines}</order></s:Body></s:Envelope>`
}

async function measure(rig, { port, bytes, calls }) {
  const body = order(bytes)
  const measuring = rig.relay.batch(calls, CONCURRENCY, async (run) => {
    const rsaBefore = measureRsa(rig.keys)
    const before = await rig.cpu()
    await run()
    const cpu = ((await rig.cpu()) - before) / calls
    return { cpu, rsa: (rsaBefore + measureRsa(rig.keys)) / 2 }
  })
  await Promise.all(Array.from({ length: calls }, () => rig.call(port, body)))
  return measuring
}

/** A service unwraps a key, verifies a signature, makes one, and wraps a key. */
function measureRsa({ service, client }, repeats = 100) {
  const data = randomBytes(32)
  const wrapped = publicEncrypt(service.certificate.publicKey, data)
  const signature = sign('sha256', data, client.privateKey)
  const before = process.cpuUsage()
  for (let count = 0; count < repeats; count++) {
    privateDecrypt(service.privateKey, wrapped)
    verify('sha256', data, client.certificate.publicKey, signature)
    sign('sha256', data, service.privateKey)
    publicEncrypt(client.certificate.publicKey, data)
  }
  const { user, system } = process.cpuUsage(before)
  return (user + system) / 1000 / repeats
}

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1]

const rig = await startRig(POLICIES)
const samples = [[], ...CASES.map(() => [])]
try {
  // The handshake is not part of an exchange.
  await rig.call('conversation', order(0))
  for (const one of CASES) for (let round = 0; round < one.warm; round++) await measure(rig, one)
  for (let round = 0; round < ROUNDS; round++) {
    for (const [at, one] of CASES.entries()) {
      const { cpu, rsa } = await measure(rig, one)
      if (at === 0) samples[0].push(rsa)
      samples[at + 1].push(cpu)
    }
  }
} finally {
  await rig.close()
}

console.log(`Node ${process.version}, ${cpus().length} x ${cpus()[0].model}; median of ${ROUNDS} rounds\n`)
console.log(`${'CPU for each exchange'.padEnd(28)}${'ms'.padStart(9)}   range`)
for (const [at, name] of ['bare RSA-2048 operations', ...CASES.map((one) => one.name)].entries()) {
  const range = `${Math.min(...samples[at]).toFixed(2)} to ${Math.max(...samples[at]).toFixed(2)}`
  console.log(`${name.padEnd(28)}${median(samples[at]).toFixed(2).padStart(9)}   ${range}`)
}

const [rsa, small, conversation, medium, large] = samples
// Each round gives its own ratio, since a shared machine's speed changes from one round to the next.
const ratio = (above, below) => median(above.map((value, round) => value / below[round]))
const RATIOS = [
  ['2 KB against bare RSA', ratio(small, rsa), 3],
  ['1 MB against 100 KB', ratio(large, medium), 15],
  ['conversation against 2 KB', ratio(conversation, small), 0.75],
]
console.log(`\n${'Ratio'.padEnd(28)}${'found'.padStart(9)}   target`)
for (const [name, found, most] of RATIOS) {
  console.log(
    `${name.padEnd(28)}${found.toFixed(2).padStart(9)}   at most ${most}: ${found <= most ? 'met' : 'MISSED'}`,
  )
}
