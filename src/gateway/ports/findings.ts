// What an operator should know about a port that loads without error.
import type { Plan } from '../../policies/plan.ts'
import { suitesOf } from '../../policies/security/allowances.ts'
import {
  conversationOf,
  encryptsAnything,
  isMessageBinding,
  issuedTokenOf,
  type SecuritySpec,
  tokensOf,
} from '../../policies/security/spec.ts'
import { describePlace } from '../../xml/index.ts'
import { type Concern, high, low, medium } from './concern.ts'
import type { Operation, Port } from './port.ts'

const SOON_MS = 30 * 86_400_000

/** Whether a request under this policy proves who sent it. */
export function authenticates(security: SecuritySpec): boolean {
  const { binding, supporting, basicAuthentication } = security
  const bootstrap = conversationOf(security)?.bootstrap
  return Boolean(
    (binding?.kind === 'asymmetric' && binding.signs.request) ||
      binding?.clientCertificate ||
      basicAuthentication ||
      issuedTokenOf(security) ||
      supporting.some(({ token, endorsing }) => token.kind === 'x509' && endorsing) ||
      tokensOf(security).some((token) => token.kind === 'username' && token.password !== 'none') ||
      (bootstrap && authenticates(bootstrap.security)),
  )
}

export const isOpen = ({ policy }: Operation) =>
  policy.variants.some(({ request }) => !authenticates(request.security))

export const findingsOf = (port: Port, now: number): string[] => concernsOf(port, now).map(({ text }) => text)

export function concernsOf(port: Port, now: number): Concern[] {
  const { operations, party } = port
  const findings = [...port.notes]
  if (port.mode === 'monitor')
    findings.push(
      high(
        'monitor',
        `it is in monitor mode, so it passes on ${port.kind === 'client' ? 'replies' : 'calls'} that its policy refuses`,
      ),
    )
  const open = operations.filter(isOpen)
  if (port.kind === 'service' && open.length > 0) {
    const which =
      open.length === operations.length
        ? 'it is'
        : `${open.map(({ name }) => name).join(', ')} ${open.length > 1 ? 'are' : 'is'}`
    const ruled = port.allow || open.some(({ allow }) => allow)
    const refused = ruled ? '; allow rules refuse such a caller' : ', so anyone can call it'
    findings.push(
      (ruled ? low : high)(
        'open',
        `${which} open: no policy demands that a caller prove who it is${refused}`,
      ),
    )
  }
  const rules = new Set(operations.map(({ policy, allow }) => JSON.stringify([policy.hash, allow?.entries])))
  if (
    port.kind === 'service' &&
    rules.size > 1 &&
    operations.some(({ contract, actions }) => !contract && actions.length === 0)
  ) {
    findings.push(
      medium(
        'config',
        "its operations have different rules and no stated actions; if the backend dispatches on SOAPAction, give it a wsdl or each operation's action",
      ),
    )
  }
  const requests = operations.flatMap(({ policy }) => policy.variants.map(({ request }) => request))
  findings.push(...[...requests, ...port.incoming].flatMap(weaknessesOf))
  for (const { assertion, byOperator } of [...requests, ...port.incoming].flatMap(
    ({ unenforced }) => unenforced,
  )) {
    if (byOperator)
      findings.push(
        medium(
          'config',
          `passOver leaves ${assertion.element.name} unenforced (${describePlace(assertion.place)})`,
        ),
      )
  }
  for (const { place, problem, expected } of operations.flatMap(({ policy }) => policy.passedOver)) {
    if (expected) continue
    findings.push(
      low(
        'config',
        `an alternative of its policy is not used: ${problem.replace(/^port "[^"]*": /, '')} (${describePlace(place)})`,
      ),
    )
  }
  if (port.persistence.provider === 'memory' && port.coordination) {
    findings.push(
      medium('memory', 'its transactions are in memory, so a restart forgets its votes and decisions'),
    )
  }
  if (port.controlPlans.size > 0 && operations.some(({ oneWay }) => oneWay === undefined)) {
    findings.push(
      low('config', 'with no wsdl or oneWay, a reliable call is taken as one-way unless it has a ReplyTo'),
    )
  }
  if (port.persistence.provider === 'memory' && (port.controlPlans.size > 0 || port.callbacks.length > 0)) {
    findings.push(
      medium('memory', 'its state is in memory, so a restart loses messages that it has acknowledged'),
    )
  } else if (port.persistence.provider === 'memory' && port.allowances) {
    findings.push(
      medium('memory', 'its state is in memory, so a restart forgets which messages were accepted'),
    )
  }
  const own = [...party.signingKeys, ...party.decryptionKeys].map(({ certificate }) => certificate)
  const exposes = ({ policy }: Operation) =>
    policy.variants.some(({ replies: [{ security }] }) => !encryptsAnything(security, 'reply'))
  if (port.tokenService && !port.tls && operations.some(exposes)) {
    findings.push(
      high(
        'weak',
        'its tokens travel in the clear, and whoever sees a bearer token can use it; attach Encrypt, or use TLS',
      ),
    )
  }
  const issuers = party.federation.issuers.flatMap(({ certificates, senders }) => [
    ...certificates,
    ...senders,
  ])
  for (const { subject, notAfter } of [...own, ...party.trust.certificates, ...issuers]) {
    if (notAfter > now + SOON_MS) continue
    findings.push(
      (notAfter < now ? high : medium)(
        'certificate',
        `the certificate of "${subject}" ${notAfter < now ? 'expired' : 'expires'} on ${new Date(notAfter).toISOString().slice(0, 10)}`,
      ),
    )
  }
  return [...new Map(findings.map((one) => [one.text, one])).values()]
}

function weaknessesOf({ security }: Plan): Concern[] {
  const { binding } = security
  const found: Concern[] = []
  for (const { name, digest, rsa, legacy } of suitesOf(security)) {
    if (binding?.kind === 'transport' && !security.supporting.some(({ endorsing }) => endorsing)) continue
    if (legacy)
      found.push(high('weak', `${name} uses RSA 1.5 key transport or 3DES, which are open to known attacks`))
    if (digest.hash === 'sha1')
      found.push(medium('weak', `${name} uses SHA-1, which is weak; prefer a Sha256 suite`))
    else if (rsa.some(({ hash }) => hash === 'sha1'))
      found.push(
        medium('weak', `${name} accepts SHA-1 signatures; signatureAlgorithm: rsa-sha256 refuses them`),
      )
  }
  if (!isMessageBinding(binding)) return found
  if (!binding.timestamp)
    found.push(
      medium(
        'weak',
        'its binding has no Timestamp, so a replay is refused only within messageLifetime and clockSkew',
      ),
    )
  if (security.signed.every(({ implied }) => implied))
    found.push(high('weak', 'its policy signs no part of the message'))
  if (
    binding.kind === 'asymmetric' &&
    binding.encryptBeforeSigning &&
    !binding.suite.cipher.gcm &&
    encryptsAnything(security, 'request')
  ) {
    found.push(
      medium(
        'weak',
        "EncryptBeforeSigning with CBC lets one trusted caller probe another's ciphertext; prefer a GCM suite",
      ),
    )
  }
  if (binding.kind === 'asymmetric' && !binding.suite.cipher.gcm && security.contentEncrypted.length > 0) {
    found.push(
      medium(
        'weak',
        "ContentEncryptedElements with CBC lets one trusted caller probe another's ciphertext; prefer a GCM suite",
      ),
    )
  }
  return found
}

export interface PortFinding {
  readonly port: string
  readonly text: string
}

export const findingsIn = (ports: readonly Port[], now: number): PortFinding[] =>
  ports.flatMap((port) => findingsOf(port, now).map((text) => ({ port: port.name, text })))
