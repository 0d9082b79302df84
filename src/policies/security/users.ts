import { createHash, createHmac, randomBytes, scrypt } from 'node:crypto'
import { LRUCache } from 'lru-cache'
import { Refusal } from '../refusal.ts'
import { sameBytes } from './dsig/verify.ts'
import { Stretching } from './stretching.ts'

export interface User {
  readonly password?: string | undefined
  readonly passwordHash?: string | undefined
  readonly roles: readonly string[]
}

/** The PHC string format for scrypt. */
export const PASSWORD_HASH =
  /^\$scrypt\$ln=(1\d),r=([1-8]),p=([1-9])\$([A-Za-z0-9+/]{11,})\$([A-Za-z0-9+/]{22,})$/

function stretch(password: string, salt: Buffer, length: number, [ln, r, p]: number[]): Promise<Buffer> {
  const options = { N: 2 ** (ln as number), r, p, maxmem: 2 ** 30 }
  return new Promise((resolve, reject) =>
    scrypt(password, salt, length, options, (error, key) => (error ? reject(error) : resolve(key))),
  )
}

export async function hashPassword(password: string): Promise<string> {
  const salt = randomBytes(16)
  const encoded = [salt, await stretch(password, salt, 32, [15, 8, 1])].map((bytes) =>
    bytes.toString('base64').replace(/=+$/, ''),
  )
  return `$scrypt$ln=15,r=8,p=1$${encoded.join('$')}`
}

async function matchesHash(password: string, hash: string): Promise<boolean> {
  const [, ln, r, p, salt = '', key = ''] = PASSWORD_HASH.exec(hash) ?? []
  const expected = Buffer.from(key, 'base64')
  const actual = await stretch(password, Buffer.from(salt, 'base64'), expected.length, [ln, r, p].map(Number))
  return sameBytes(actual, expected)
}

/** What stands for the password in a digest. Some services keep only its SHA-1, as bytes or as text. */
export const PREHASHES = ['none', 'sha1', 'sha1-base64', 'sha1-hex'] as const
export type Prehash = (typeof PREHASHES)[number]

export function passwordDigest(nonce: Buffer, created: string, password: string, prehash: Prehash): Buffer {
  const hashed = createHash('sha1').update(password).digest()
  const secret = {
    none: password,
    sha1: hashed,
    'sha1-base64': hashed.toString('base64'),
    'sha1-hex': hashed.toString('hex'),
  }[prehash]
  return createHash('sha1').update(nonce).update(created).update(secret).digest()
}

export interface PresentedDigest {
  readonly digest: Buffer
  readonly nonce: Buffer
  readonly created: string
}

/** How a sender who has the right password has made a wrong digest of it, if it has. */
function digestSlip({ digest, nonce, created }: PresentedDigest, password: string, prehash: Prehash) {
  const hex = passwordDigest(nonce, created, password, prehash).toString('hex')
  if ([digest.toString('latin1'), digest.toString('base64')].some((text) => text.toLowerCase() === hex))
    return 'is in hex; it must be base64 of the raw SHA-1'
  if (sameBytes(digest, passwordDigest(Buffer.from(nonce.toString('base64')), created, password, prehash)))
    return "was made with the Nonce's base64 text; it must be made with the Nonce's bytes"
  const used = PREHASHES.find((one) => sameBytes(digest, passwordDigest(nonce, created, password, one)))
  const source = used === 'none' ? 'the password itself' : 'a SHA-1 of the password'
  return used && `was made from ${source}, as with passwordPrehash: ${used}; this port has ${prehash}`
}

/** The users of the config. Each check either returns or throws a refusal that says what was wrong. */
export class UserDirectory {
  private readonly users: ReadonlyMap<string, User>
  private readonly stretching = new Stretching()
  private readonly pepper = randomBytes(32)
  /** Passwords that matched a hash, so that a good caller pays for scrypt once and not in every call. */
  private readonly confirmed = new LRUCache<string, true>({ max: 10_000 })
  /** Checked in place of an unknown user's hash, so that the time taken does not show who exists. */
  private readonly decoy: string | undefined

  constructor(users: ReadonlyMap<string, User>) {
    this.users = users
    this.decoy = [...users.values()].find((user) => user.passwordHash)?.passwordHash
  }

  get size(): number {
    return this.users.size
  }

  has(name: string): boolean {
    return this.users.has(name)
  }

  async checkText(name: string, password: string): Promise<void> {
    const user = this.users.get(name)
    const tag = (text: string) =>
      createHmac('sha256', this.pepper)
        .update(JSON.stringify([name, text]))
        .digest()
    if (user?.password !== undefined && sameBytes(tag(password), tag(user.password))) return
    const key = tag(password).toString('base64')
    if (this.confirmed.get(key)) return
    const hash = user?.passwordHash ?? this.decoy
    if (hash && (await this.stretching.run(key, () => matchesHash(password, hash))) && user?.passwordHash) {
      this.confirmed.set(key, true)
      return
    }
    throw user ? wrongPassword(name) : unknownUser(name)
  }

  checkDigest(name: string, presented: PresentedDigest, prehash: Prehash): void {
    const { digest, nonce, created } = presented
    const known = this.users.get(name)?.password
    const expected = passwordDigest(nonce, created, known ?? '', prehash)
    if (known !== undefined && sameBytes(digest, expected)) return
    // Before the name is refused, so that the time taken does not show who exists.
    const slip = digestSlip(presented, known ?? '', prehash)
    this.passwordOf(name)
    throw slip ? new Refusal('PASSWORD', `the password digest of "${name}" ${slip}`) : wrongPassword(name)
  }

  /** The password itself, which digests and derived keys need. */
  passwordOf(name: string): string {
    const user = this.users.get(name)
    if (!user) throw unknownUser(name)
    if (user.password !== undefined) return user.password
    throw new Refusal('PASSWORD', `"${name}" has only a passwordHash, which can check a text password alone`)
  }
}

const unknownUser = (name: string) => new Refusal('PASSWORD', `"${name}" is not in users`)
const wrongPassword = (name: string) => new Refusal('PASSWORD', `the password of "${name}" is wrong`)
