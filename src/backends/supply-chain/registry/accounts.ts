// Who may publish: passwords, and the tokens that they are traded for.
import { createHash, randomBytes, timingSafeEqual } from 'node:crypto'
import { uddiFault } from './messages.ts'

const TOKEN_LIFETIME_MS = 3_600_000

const digest = (text: string) => createHash('sha256').update(text).digest()

export class Accounts {
  private readonly passwords: ReadonlyMap<string, string>
  private readonly now: () => number
  private readonly tokens = new Map<string, { readonly publisher: string; readonly expires: number }>()

  constructor(passwords: ReadonlyMap<string, string>, now: () => number) {
    this.passwords = passwords
    this.now = now
  }

  signIn(publisher: string, password: string): string {
    const expected = this.passwords.get(publisher)
    if (!timingSafeEqual(digest(password), digest(expected ?? '')) || expected === undefined)
      throw uddiFault('E_unknownUser', 'the userID or the cred is wrong')
    for (const [token, { expires }] of this.tokens) if (expires <= this.now()) this.tokens.delete(token)
    const token = randomBytes(24).toString('base64url')
    this.tokens.set(token, { publisher, expires: this.now() + TOKEN_LIFETIME_MS })
    return token
  }

  publisherOf(token: string | undefined): string {
    const session = this.tokens.get(token?.trim() ?? '')
    if (!session) throw uddiFault('E_authTokenRequired', 'the authInfo is not a token from get_authToken')
    if (session.expires <= this.now()) throw uddiFault('E_authTokenExpired', 'the token has expired')
    return session.publisher
  }
}
