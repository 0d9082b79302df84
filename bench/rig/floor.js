// The bare cryptography of an exchange at a service, in node:crypto with keys that are already parsed.
import {
  createCipheriv,
  createDecipheriv,
  createHmac,
  hash,
  privateDecrypt,
  publicEncrypt,
  randomBytes,
  sign,
  verify,
} from 'node:crypto'

const SLICES = 5
const SLICE_MS = 30
/** The Timestamp and the addressing headers, of the request and of the reply. */
const SIGNED_IN_CONVERSATION = 10

const key = randomBytes(32)
const iv = randomBytes(16)
const header = randomBytes(200)
/** A SignedInfo grows with its references: the Body, and the headers that are signed. */
const signedInfo = { message: randomBytes(800), conversation: randomBytes(2000) }

/** Decrypts one Body and encrypts another, and digests both and the `headers` that are signed. */
function bulk(body, headers) {
  createDecipheriv('aes-256-cbc', key, iv).setAutoPadding(false).update(body)
  createCipheriv('aes-256-cbc', key, iv).update(body)
  for (let way = 0; way < 2; way++) hash('sha256', body)
  for (let count = 0; count < headers; count++) hash('sha256', header)
}

const EXCHANGES = {
  message({ service, client }, body) {
    const wrapped = publicEncrypt(service.certificate.publicKey, key)
    const signature = sign('sha256', signedInfo.message, client.privateKey)
    return () => {
      privateDecrypt(service.privateKey, wrapped)
      verify('sha256', signedInfo.message, client.certificate.publicKey, signature)
      sign('sha256', signedInfo.message, service.privateKey)
      publicEncrypt(client.certificate.publicKey, key)
      bulk(body, 2)
    }
  },
  conversation: (_, body) => () => {
    // Each way has two derived keys. P_SHA1 takes two blocks for either, and two HMACs for a block.
    for (let count = 0; count < 16; count++) createHmac('sha1', key).update(key).digest()
    for (let way = 0; way < 2; way++) createHmac('sha256', key).update(signedInfo.conversation).digest()
    bulk(body, SIGNED_IN_CONVERSATION)
  },
}

/** CPU time in milliseconds. The least of the slices leaves out this process's collections, which would raise it. */
export function measureFloor(keys, port, bytes) {
  const exchange = EXCHANGES[port](keys, randomBytes(bytes))
  const slices = Array.from({ length: SLICES }, () => {
    const before = process.cpuUsage()
    let count = 0
    for (const end = performance.now() + SLICE_MS; performance.now() < end; count++) exchange()
    const { user, system } = process.cpuUsage(before)
    return (user + system) / 1000 / count
  })
  return Math.min(...slices)
}
