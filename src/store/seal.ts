import { createCipheriv, createDecipheriv, createHmac, randomBytes } from 'node:crypto'
import { StoreError } from './errors.ts'
import { address } from './input.ts'

// A sealed value is: format (1 byte), salt (12), nonce (12), ciphertext, tag (16).
const FORMAT = 1
const NONCE_START = 13
const HEADER_BYTES = 25
const TAG_BYTES = 16

/** Encrypts values with AES-256-GCM, each bound to its space and key. */
export class Seal {
  readonly #secret: Buffer
  /** Kept in a database, to recognise the secret without revealing it. */
  readonly fingerprint: string

  constructor(secret: Buffer) {
    if (secret.length !== 32)
      throw new RangeError(`The store's secret must be 32 bytes, not ${secret.length}.`)
    this.#secret = Buffer.from(secret)
    this.fingerprint = createHmac('sha256', secret).update('soapgate store fingerprint').digest('hex')
  }

  expectFingerprint(stored: string | undefined, where: string): void {
    if (stored === this.fingerprint) return
    throw new StoreError(
      'format',
      `${where} was made with a different secret. Gateways that share a store, as in a cluster, must ` +
        'share `secrets`: give this one the same, or start from an empty database.',
    )
  }

  encrypt(space: string, key: string, value: Buffer): Buffer {
    const header = randomBytes(HEADER_BYTES)
    header[0] = FORMAT
    const cipher = createCipheriv('aes-256-gcm', this.#keyFor(header), header.subarray(NONCE_START))
    cipher.setAAD(Buffer.from(address(space, key)))
    return Buffer.concat([header, cipher.update(value), cipher.final(), cipher.getAuthTag()])
  }

  decrypt(space: string, key: string, sealed: Buffer): Buffer {
    try {
      const nonce = sealed.subarray(NONCE_START, HEADER_BYTES)
      const cipher = createDecipheriv('aes-256-gcm', this.#keyFor(sealed), nonce, {
        authTagLength: TAG_BYTES,
      })
      cipher.setAAD(Buffer.from(address(space, key))).setAuthTag(sealed.subarray(-TAG_BYTES))
      const value = cipher.update(sealed.subarray(HEADER_BYTES, -TAG_BYTES))
      cipher.final()
      return value
    } catch (cause) {
      const place = `${JSON.stringify(key)} in ${JSON.stringify(space)}`
      throw new StoreError('format', `The stored value of ${place} was damaged or altered.`, { cause })
    }
  }

  /** A key for each value: one GCM key is good for 2^32 random nonces, which a busy queue outlives. */
  #keyFor(header: Buffer): Buffer {
    const formatAndSalt = header.subarray(0, NONCE_START)
    return createHmac('sha256', this.#secret).update('soapgate store value').update(formatAndSalt).digest()
  }
}
