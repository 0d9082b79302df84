// The Configuration header, which travels down the chain: whose order this is, and who plays each role.
import type { Envelope } from '../../soap/envelope.ts'
import type { FaultCode } from '../../soap/fault.ts'
import { type Element, vocabulary } from '../../xml/index.ts'
import { FieldError, HeaderFault, headerOf, quote, type Reader, record, text } from '../kit/index.ts'
import type { Directory } from './directory.ts'
import { CONFIGURATION, ROLES, type Role, roleNamed } from './vocabulary.ts'

const config = vocabulary(CONFIGURATION, 'config')

export const CONFIGURATION_HEADER = { ns: CONFIGURATION, local: 'Configuration' }

export type Choices = Readonly<Record<Role, string>>

export interface Configuration {
  readonly userId: string
  /** The registry lists each of these for its role. */
  readonly urls: Choices
}

const MAX_USER_ID = 1000

export function configurationHeader({ userId, urls }: Configuration): Element {
  const services = ROLES.map((role) => config('ServiceUrl', { Role: role }, urls[role]))
  return config('Configuration', {}, config('UserId', {}, userId), services)
}

export function configurationFault(message: string, roles: readonly Role[] = [], code: FaultCode = 'Sender') {
  const erroneous = roles.map((role) => config('ErroneousElement', {}, role))
  return new HeaderFault(
    code,
    message,
    config('ConfigurationFault', {}, config('Message', {}, message), erroneous),
  )
}

const userId: Reader<string> = (element) => {
  const id = text(element)
  if (id.trim() === '' || id.length > MAX_USER_ID)
    throw new FieldError(element, `must have 1 to ${MAX_USER_ID} characters`)
  return id
}

export const endpoint: Reader<{ role: Role; url: string }> = (element) => {
  const role = roleNamed(element.attr('Role'))
  if (!role) throw new FieldError(element, `has the unknown Role ${quote(element.attr('Role') ?? '')}`)
  return { role, url: text(element).trim() }
}

const readHeader = record((fields) => ({
  userId: fields.one('UserId', userId),
  endpoints: fields.many('ServiceUrl', endpoint, 0, 100),
}))

function stated(envelope: Envelope) {
  try {
    const header = headerOf(envelope, CONFIGURATION_HEADER)
    if (!header) throw configurationFault('there is no Configuration header', ROLES)
    return readHeader(header)
  } catch (error) {
    throw error instanceof FieldError ? configurationFault(error.reason) : error
  }
}

/** Throws a `ConfigurationFault` that names every role whose URL is missing, repeated or not registered. */
export async function readConfiguration(envelope: Envelope, directory: Directory): Promise<Configuration> {
  const { userId, endpoints } = stated(envelope)
  const urlsOf = (role: Role) => endpoints.filter((one) => one.role === role).map(({ url }) => url)
  const problemWith = async (role: Role) => {
    const [url, second] = urlsOf(role)
    if (url === undefined) return 'has no URL'
    if (second !== undefined) return 'has more than one URL'
    return (await directory.implementation(role, url))
      ? undefined
      : 'has a URL that the registry does not list for it'
  }
  const problems = await Promise.all(ROLES.map(problemWith))
  const wrong = ROLES.filter((_role, at) => problems[at])
  if (wrong.length > 0) {
    const reasons = ROLES.flatMap((role, at) => (problems[at] ? `${role} ${problems[at]}` : []))
    throw configurationFault(reasons.join('; '), wrong)
  }
  return { userId, urls: Object.fromEntries(endpoints.map(({ role, url }) => [role, url])) as Choices }
}
