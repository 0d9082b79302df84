// The Authorization header: HTTP Basic in both directions, and bearer tokens.
import type { Transport } from '../policies/plan.ts'
import { Refusal } from '../policies/refusal.ts'
import type { Party } from '../policies/security/party.ts'
import { type HttpHeaders, headerValue } from '../soap/http.ts'

export async function checkBasic(headers: HttpHeaders, { users }: Party): Promise<Transport['basic']> {
  const encoded = /^basic +([\w+/=]+)\s*$/i.exec(headerValue(headers, 'authorization') ?? '')?.[1]
  if (!encoded) return undefined
  const [, user, password] = /^([^:]*):(.*)$/s.exec(Buffer.from(encoded, 'base64').toString()) ?? []
  if (user === undefined || password === undefined) return { problem: 'the Basic credentials have no colon' }
  try {
    await users.checkText(user, password)
    return { user }
  } catch (error) {
    if (error instanceof Refusal && error.code === 'PASSWORD') return { problem: error.message }
    throw error
  }
}

export function basicHeader({ credentials }: Party): Record<string, string> {
  return {
    authorization: `Basic ${Buffer.from(`${credentials?.username}:${credentials?.password}`).toString('base64')}`,
  }
}

export const bearerIn = (headers: HttpHeaders) =>
  /^bearer +(\S+)\s*$/i.exec(headerValue(headers, 'authorization') ?? '')?.[1]
