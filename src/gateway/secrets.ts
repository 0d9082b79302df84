// The gateway's own keys. They are made on first use, and the gateways of a cluster must share them.
import { createPrivateKey, generateKeyPairSync, type KeyObject, randomBytes, randomUUID } from 'node:crypto'
import { existsSync, linkSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { askDisk } from '../snapshot.ts'
import { SourceError } from '../xml/index.ts'

export interface Secrets {
  /** Signs Soapgate-Identity tokens. */
  readonly identity: KeyObject
  /** Encrypts what the store holds. */
  readonly store: Buffer
  /** Signs the audit log's checkpoints. */
  readonly audit: KeyObject
}

export const AUDIT_KEY_FILE = 'audit.key'

export function loadSecrets(directory: string): Secrets {
  return {
    identity: signingKey(directory, 'identity.key'),
    audit: signingKey(directory, AUDIT_KEY_FILE),
    store: secret(
      directory,
      'store.key',
      () => `${randomBytes(32).toString('base64')}\n`,
      '32 bytes in base64',
      (text) => {
        const bytes = Buffer.from(text.trim(), 'base64')
        return bytes.length === 32 ? bytes : undefined
      },
    ),
  }
}

function signingKey(directory: string, name: string): KeyObject {
  const make = () =>
    generateKeyPairSync('ec', { namedCurve: 'P-256' })
      .privateKey.export({ type: 'pkcs8', format: 'pem' })
      .toString()
  return secret(directory, name, make, 'a P-256 private key in PEM', (text) => {
    const key = createPrivateKey(text)
    return key.asymmetricKeyDetails?.namedCurve === 'prime256v1' ? key : undefined
  })
}

function secret<T>(
  directory: string,
  name: string,
  make: () => string,
  form: string,
  read: (text: string) => T | undefined,
): T {
  const file = join(directory, name)
  let cause = `it is not ${form}`
  try {
    const text = askDisk(`secret ${file}`, () => {
      if (!existsSync(file)) create(directory, file, make())
      return readFileSync(file, 'utf8')
    })
    const value = read(text)
    if (value) return value
  } catch (error) {
    cause = (error as Error).message
  }
  throw new SourceError(
    { file },
    `the secret cannot be used: ${cause}`,
    `make it a readable file with ${form}, or let the gateway write it`,
  )
}

/** The file appears whole or not at all, and of two gateways that start together the first one wins. */
function create(directory: string, file: string, content: string): void {
  const draft = `${file}.${randomUUID()}`
  mkdirSync(directory, { recursive: true, mode: 0o700 })
  writeFileSync(draft, content, { mode: 0o600, flush: true })
  try {
    linkSync(draft, file)
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error
  } finally {
    rmSync(draft)
  }
}
