// The cases that go through ports. Each returns the input, and what runs it and gives the outcome's name.
import { gzipSync } from 'node:zlib'
import { HEADERS, order } from './corpus.js'
import { BOUNDARY, mutatePackage, pack, packageType, partsOf, unpack } from './mime.js'
import { mutateBytes, mutateXml } from './mutate.js'
import { meaningOf, signedContentOf } from './oracle.js'
import { outline } from './outline.js'
import { SCENARIOS } from './ports.js'
import { World } from './world.js'

const FAILURES = new Set(['INTERNAL', 'STORE', 'AUDIT'])
/** This share of the cases is left as it is and must be accepted, or else refusals would prove nothing. */
const UNCHANGED = 0.01
/** Against 1 for any other request. Those that set off a whole transaction or a new token are costly. */
const WEIGHTS = [
  [/^.begin/, 0.02],
  [/begin$|atomic$/, 0.3],
  [/sts$/, 0.5],
  [/open|username|signed/, 2],
]
const WITH_MIME = ['/open', '/signed', '/encrypted']

/** A package that a client port wrote, with the boundary that `pack` writes. */
function reopened({ headers, document }) {
  const [, boundary] = /boundary="?([^";]+)/.exec(headers['content-type'])
  const parts = `\r\n${document.text}`
    .split(`\r\n--${boundary}`)
    .slice(1, -1)
    .map((part) => {
      const [, head, content] = /^\r\n(.*?)\r\n\r\n(.*)$/s.exec(part)
      return { fields: head.split('\r\n'), content }
    })
  return {
    parts,
    type: headers['content-type'].replace(boundary, BOUNDARY),
    document: outline(parts[0].content),
  }
}

const bytesOf = (text) => Buffer.from(text, 'latin1')

export async function messageCases(folder, { now, wire, genuine }) {
  // Nothing is worth waiting for, since all that can happen happens at once.
  const world = await World.open(folder, now, '1ms')
  const requests = wire.map((one) => ({ ...one, document: outline(one.body.toString('latin1')) }))
  const replies = wire
    .filter(({ path }) => SCENARIOS[path.slice(1)]?.replies)
    .map(({ path, reply }) => ({ path, ...reply, document: outline(reply.body.toString('latin1')) }))
  const packages = requests
    .filter(({ path }) => WITH_MIME.includes(path))
    .flatMap((one) =>
      [false, true].map((swa) => {
        const parts = partsOf(one.document.text, swa)
        return { ...one, parts, type: packageType(swa), document: outline(parts[0].content) }
      }),
    )
  const weightedRequests = requests.map((one) => [
    WEIGHTS.find(([path]) => path.test(one.path))?.[1] ?? 1,
    one,
  ])
  for (const one of requests.filter(({ path }) => SCENARIOS[path.slice(1)]?.attachments))
    packages.push({ ...one, ...reopened(one) })
  const plain = outline(order(3))
  const donors = [...requests, ...replies].map(({ document }) => document)
  const harmless = new Set()
  let genuineReply

  function check(delivery) {
    const { port, xml, attachments, token } = delivery
    const known = `${port} ${token} ${attachments} ${xml}`
    if (harmless.has(known)) return
    const content = signedContentOf(delivery)
    if (SCENARIOS[port].signed && !genuine.has(content))
      throw new Error(`altered signed content reached the backend of "${port}": ${content}`)
    if (harmless.size < 1000) harmless.add(known)
  }

  async function send(
    listener,
    { path, state = new Map() },
    headers,
    body,
    { unchanged, intercept, random },
  ) {
    world.reset(state)
    world.intercept = intercept
    const answer = await world.call(listener, path, headers, body)
    await world.settle()
    const failure = world.records.find(({ code }) => FAILURES.has(code))
    if (failure || world.problems.length > 0) throw new Error(world.problems[0] ?? failure.reason)
    if (world.load.bytes !== 0) throw new Error(`${world.load.bytes} bytes are still counted as in flight`)
    const record = world.records.find(({ id }) => id === answer.headers['soapgate-audit-id'])
    if (!record) throw new Error('the call has no audit record')
    if (record.verdict === 'refused' && record.outcome === 'not-forwarded' && world.deliveries.length > 0)
      throw new Error('a refused call reached a backend')
    if (unchanged && record.verdict !== 'accepted')
      throw new Error(`a genuine message was refused: ${record.reason}`)
    const xml = () => unpack(answer.headers['content-type'], answer.body)
    if (answer.body.length > 0 && random.chance(0.1)) meaningOf(xml())
    return { outcome: record.code ?? 'accepted', answer, xml }
  }

  function request(seed, headers, text, unchanged, random) {
    const body = bytesOf(text)
    const run = async () => {
      const { outcome } = await send('public', seed, headers, body, { unchanged, random })
      world.deliveries.forEach(check)
      return outcome
    }
    return { target: seed.path, headers, body, run }
  }

  return {
    request(random) {
      const seed = random.weighted(weightedRequests)
      const unchanged = random.chance(UNCHANGED)
      const headers = { ...seed.headers }
      let text = unchanged ? seed.document.text : mutateXml(seed.document, random, donors)
      if (!unchanged && random.chance(0.04)) {
        const name = random.pick(['content-type', 'soapaction'])
        headers[name] = fieldOf(headers[name] ?? '', random)
        if (random.chance(0.7)) text = seed.document.text
      } else if (!unchanged && random.chance(0.02)) {
        const zip = random.chance(0.5)
        if (zip) headers['content-encoding'] = 'gzip'
        text = (zip ? gzipSync(bytesOf(text)) : Buffer.from(`\ufeff${text}`, 'utf16le')).toString('latin1')
        if (random.chance(0.5)) text = mutateBytes(text, random)
      }
      return request(seed, headers, text, unchanged, random)
    },

    mime(random) {
      const seed = random.pick(packages)
      const unchanged = random.chance(UNCHANGED)
      const inType = !unchanged && random.chance(0.1)
      const text =
        unchanged || inType
          ? pack(seed.parts)
          : mutatePackage(seed.parts, random, () => mutateXml(seed.document, random, donors))
      const headers = { ...seed.headers, 'content-type': inType ? fieldOf(seed.type, random) : seed.type }
      return request(seed, headers, text, unchanged, random)
    },

    /** A partner's reply. The application may get a fault that nobody vouches for, and nothing else that is new. */
    reply(random) {
      const seed = random.pick(replies)
      const unchanged = random.chance(UNCHANGED)
      const body = unchanged ? seed.body : bytesOf(mutateXml(seed.document, random, donors))
      const call = (reply, options) =>
        send('internal', seed, HEADERS, bytesOf(plain.text), {
          ...options,
          random,
          intercept: async () => ({ status: 200, headers: seed.headers, body: reply }),
        })
      const contentOf = ({ xml }) => JSON.stringify(meaningOf(xml()).bodies)
      const run = async () => {
        genuineReply ??= contentOf(await call(seed.body, { unchanged: true }))
        const result = await call(body, { unchanged })
        if (result.answer.status === 200 && contentOf(result) !== genuineReply)
          throw new Error(`altered signed content reached the application: ${result.xml()}`)
        return result.outcome
      }
      return { target: seed.path, headers: seed.headers, body, run }
    },

    /** An application's own message, which is then protected, so its changes lie under a good signature. */
    plain(random) {
      const path = random.pick(['/signed', '/header', '/encrypted', '/symmetric'])
      const body = bytesOf(mutateXml(plain, random, donors))
      const run = async () => {
        const { outcome } = await send('internal', { path }, HEADERS, body, { random })
        const broken = world.records.find(({ code }) => code === 'SIGNATURE' || code === 'DECRYPTION')
        if (broken && !/EncryptedData|EncryptedHeader/.test(body))
          throw new Error(`the gateway refuses what it has protected itself: ${broken.reason}`)
        for (const { xml } of world.deliveries) meaningOf(xml)
        return outcome
      }
      return { target: path, headers: HEADERS, body, run }
    },
  }
}

/** Node's HTTP parser lets no control character into a header. */
const fieldOf = (value, random) => mutateBytes(value, random).replace(/[^\t -~\x80-\xff]/g, '')
