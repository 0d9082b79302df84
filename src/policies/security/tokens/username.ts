// The UsernameToken profile, 1.0 and 1.1.
import { createHash } from 'node:crypto'
import type { Element } from '../../../xml/index.ts'
import { Refusal } from '../../refusal.ts'
import type { UsernameToken } from '../evidence.ts'
import { idOf } from '../ids.ts'
import { BASE64, PASSWORD_DIGEST, PASSWORD_TEXT, WSSE, WSSE11, WSU, wsse, wsse11, wsu } from '../names.ts'
import type { Party } from '../party.ts'
import { random } from '../random.ts'
import { base64Of, integerOf, isoTime, optionalChild, requiredChild, timeOf } from '../syntax.ts'
import { passwordDigest } from '../users.ts'
import { checkFresh } from './timestamp.ts'

const ITERATIONS = { usual: 1000, most: 10_000 }

/** Section 4 of the 1.1 profile. */
function passwordKey(password: string, salt: Buffer, iterations: number): Buffer {
  let key = createHash('sha1').update(password).update(salt).digest()
  for (let round = 1; round < iterations; round++) key = createHash('sha1').update(key).digest()
  return key
}

/** Reads the token. Its password is not checked yet. */
export function readUsernameToken(element: Element, party: Party): UsernameToken {
  const name = requiredChild(element, WSSE, 'Username').token()
  const password = optionalChild(element, WSSE, 'Password')
  const nonce = optionalChild(element, WSSE, 'Nonce')
  const created = optionalChild(element, WSU, 'Created')
  const salt = password ? undefined : optionalChild(element, WSSE11, 'Salt')
  const iteration = optionalChild(element, WSSE11, 'Iteration')
  const type = password?.attr('Type')?.trim() ?? PASSWORD_TEXT
  if (type !== PASSWORD_TEXT && type !== PASSWORD_DIGEST) {
    throw new Refusal('TOKEN_UNSUPPORTED', `the password type "${type}" is not supported`)
  }
  if (type === PASSWORD_DIGEST && !(nonce && created)) {
    throw new Refusal(
      'TOKEN_INVALID',
      'a password digest without a Nonce and a Created time could be replayed',
    )
  }
  const iterations =
    salt && iteration ? integerOf(iteration, ITERATIONS.usual, ITERATIONS.most) : ITERATIONS.usual
  const sent = type === PASSWORD_TEXT ? 'text' : 'digest'
  return {
    kind: 'username',
    element,
    name,
    password: password ? sent : salt ? 'key' : 'none',
    secret: salt && passwordKey(party.users.passwordOf(name), base64Of(salt), iterations),
    nonce: nonce && base64Of(nonce),
    created: created && timeOf(created),
    presented: { password: password?.text() ?? '', created: created?.text() ?? '' },
    id: element.attr('Id', WSU),
  }
}

export async function authenticate(token: UsernameToken, party: Party, now: number): Promise<void> {
  const { name, nonce, created, presented } = token
  if (created !== undefined) checkFresh('the UsernameToken', { created }, party, now)
  if (token.password === 'text') await party.users.checkText(name, presented.password)
  if (token.password === 'digest') {
    const digest = Buffer.from(presented.password, 'base64')
    const made = { digest, nonce: nonce as Buffer, created: presented.created }
    party.users.checkDigest(name, made, party.passwordPrehash)
  }
}

export function createUsernameToken(
  { username, password = '' }: NonNullable<Party['credentials']>,
  form: { password: UsernameToken['password']; nonce: boolean; created: boolean },
  now: number,
  prehash: Party['passwordPrehash'],
): UsernameToken & { element: Element } {
  const digest = form.password === 'digest'
  const nonce = digest || form.nonce ? random(16) : undefined
  const created = digest || form.created ? isoTime(now) : ''
  // The first byte says that the key is for a MAC.
  const salt = form.password === 'key' ? Buffer.concat([Uint8Array.of(1), random(15)]) : undefined
  const element = wsse(
    'UsernameToken',
    {},
    wsse('Username', {}, username),
    form.password === 'text' && wsse('Password', { Type: PASSWORD_TEXT }, password),
    digest &&
      wsse(
        'Password',
        { Type: PASSWORD_DIGEST },
        passwordDigest(nonce as Buffer, created, password, prehash).toString('base64'),
      ),
    nonce && wsse('Nonce', { EncodingType: BASE64 }, nonce.toString('base64')),
    created !== '' && wsu('Created', {}, created),
    salt && [wsse11('Salt', {}, salt.toString('base64')), wsse11('Iteration', {}, String(ITERATIONS.usual))],
  )
  return {
    kind: 'username',
    element,
    name: username,
    password: form.password,
    secret: salt && passwordKey(password, salt, ITERATIONS.usual),
    nonce,
    created: created ? now : undefined,
    presented: { password: '', created },
    id: idOf(element, 'user'),
  }
}
