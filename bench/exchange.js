// Measures the gateway's CPU time for an exchange, beside the bare RSA operations that the exchange needs.
import { privateDecrypt, publicEncrypt, randomBytes, sign, verify } from 'node:crypto'
import { order } from './order.js'
import { medianRatio, printRatios, printSamples } from './report.js'
import { startRig } from './rig.js'

const ROUNDS = 11
const CONCURRENCY = 32

const PORTS = {
  message: { policies: ['DSig', 'Encrypt'] },
  conversation: { policies: ['DSig', 'Encrypt', 'SecureConversation'] },
}

const CASES = [
  { name: 'DSig + Encrypt, 2 KB', port: 'message', bytes: 2e3, calls: 400, warm: 20 },
  { name: 'in a conversation, 2 KB', port: 'conversation', bytes: 2e3, calls: 400, warm: 20 },
  { name: 'DSig + Encrypt, 100 KB', port: 'message', bytes: 1e5, calls: 24, warm: 1 },
  { name: 'DSig + Encrypt, 1 MB', port: 'message', bytes: 1e6, calls: 4, warm: 1 },
]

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

export async function run() {
  const rig = await startRig(PORTS)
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

  const names = ['bare RSA-2048 operations', ...CASES.map((one) => one.name)]
  printSamples(
    `CPU for each exchange, ${ROUNDS} rounds`,
    'ms',
    names.map((name, at) => [name, samples[at]]),
    2,
  )
  const [rsa, small, conversation, medium, large] = samples
  printRatios([
    { name: '2 KB against bare RSA', found: medianRatio(small, rsa), most: 3 },
    { name: '1 MB against 100 KB', found: medianRatio(large, medium), most: 15 },
    { name: 'conversation against 2 KB', found: medianRatio(conversation, small), most: 0.75 },
  ])
}
