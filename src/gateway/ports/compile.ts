import { type AttachedOperation, publishWsdl } from '../../policies/attachment/index.ts'
import { termsOf } from '../../policies/conversation/terms.ts'
import { misplacedMarkers, withConversation } from '../../policies/conversation/wrap.ts'
import { type EffectiveOptions, plansOfReplies } from '../../policies/effective.ts'
import type { Plan } from '../../policies/plan.ts'
import { arrangeForPublication } from '../../policies/publication.ts'
import { withReliability } from '../../policies/reliability/terms.ts'
import { allowancesOf } from '../../policies/security/allowances.ts'
import { incoherences } from '../../policies/security/coherence.ts'
import { withSignatureHash, withSuite } from '../../policies/security/overrides.ts'
import { issuedTokenOf } from '../../policies/security/spec.ts'
import { SourceError } from '../../xml/index.ts'
import type { Surroundings } from '../config/load.ts'
import { AllowList } from './access.ts'
import { low } from './concern.ts'
import { contextDialectOf, coordinationOf } from './coordination.ts'
import { type Means, unmetNeeds } from './needs.ts'
import { descriptionOf, operationsOf } from './operations.ts'
import { certificatesOf, partyOf, targetTlsOf } from './party.ts'
import type { Operation, Port } from './port.ts'
import { proxiesOf } from './proxies.ts'
import { callbacksOf, controlPlansFor, reliabilityOf } from './reliability.ts'
import { Settings } from './settings.ts'
import { targetsOf } from './targets.ts'
import { sharesConversations } from './token-needs.ts'
import { tokenServiceOf } from './token-service.ts'
import { validationOf } from './validation.ts'

const DEFAULT_TIMEOUT = 30_000
const DEFAULT_SESSION_LIFETIME = 8 * 3_600_000
const DEFAULT_CONTEXT_LIMITS = { lifetime: 3_600_000, maxContexts: 100_000, maxContextsPerCaller: 1000 }

export function compilePort(name: string, surroundings: Surroundings): Port {
  const settings = new Settings(name, surroundings.document, surroundings.source)
  const { all, own } = settings
  const { kind, target } = directionOf(settings, surroundings)
  const ownTls =
    kind === 'client' ? target.protocol === 'https:' : surroundings.listeners.public.key !== undefined
  const certificates = certificatesOf(settings, surroundings)
  const party = partyOf(settings, surroundings, kind, certificates)
  const means: Means = { settings, kind, party, ownTls, tls: ownTls || all.assumeTls === true }
  const tokenService = tokenServiceOf(settings, surroundings, party)
  const options = effectiveOptions(means)
  const description = descriptionOf(settings, surroundings)
  const operations = kind === 'web' ? [] : operationsOf(settings, surroundings, description, options)

  const variants = operations.flatMap(({ policy }) => policy.variants)
  const requests = variants.map(({ request }) => request)
  const conversations = new Map(
    requests.flatMap((plan) => {
      const terms = termsOf(plan, options)
      return terms ? [[plan, terms] as const] : []
    }),
  )
  const bootstraps = [...conversations.values()].map(({ spec }) => spec.bootstrap)
  const vouchedOnly = sharesConversations(requests, means)
  const needsToken = [...requests, ...bootstraps].some(({ security }) => issuedTokenOf(security))
  const incoming = [...(kind === 'service' ? requests : variants.flatMap(plansOfReplies)), ...bootstraps]
  const mutual =
    kind === 'client' &&
    [...requests, ...bootstraps].some(({ security }) => security.binding?.clientCertificate)
  const port: Omit<Port, 'targets'> = {
    name,
    kind,
    mode: modeOf(settings),
    path: own.path,
    place: settings.placeOf(),
    target,
    targetTls: targetTlsOf(settings, surroundings, party, mutual),
    proxies: proxiesOf(settings, surroundings),
    timeout: all.timeout ?? DEFAULT_TIMEOUT,
    tls: means.tls,
    party: { ...party, federation: { ...party.federation, vouchedOnly } },
    trusted: certificates.trusted,
    peers: certificates.peers,
    allow: kind !== 'client' && all.allow ? new AllowList(all.allow) : undefined,
    operations,
    incoming,
    allowances: allowancesOf(incoming),
    conversations,
    controlPlans: controlPlansFor(variants, options),
    reliability: reliabilityOf(means, requests),
    coordination: coordinationOf(means, surroundings, operations, options),
    contextDialect: contextDialectOf(means),
    callbacks: callbacksOf(means, requests),
    contextLimits: { ...DEFAULT_CONTEXT_LIMITS, ...all.conversation } as Port['contextLimits'],
    persistence: persistenceOf(settings, requests, Boolean(surroundings.source.postgres)),
    token:
      kind === 'client' && needsToken
        ? { ...all.token, audience: all.audience?.[0] ?? all.partner?.href ?? '' }
        : undefined,
    tokenService,
    sessionLifetime: all.sessionLifetime ?? DEFAULT_SESSION_LIFETIME,
    validation: validationOf(settings, description, operations),
    version: description?.endpoints[0]?.version,
    wsdl:
      description &&
      publishWsdl(
        description.wsdl,
        description.endpoints,
        kind === 'service' ? published(operations) : undefined,
      ),
    notes: [
      ...(description?.wsdl.missing ?? []).map(
        ({ location }) => `the schema ${location} is not found, so ?wsdl cannot serve it`,
      ),
      ...(own.token && !needsToken ? ['it has token settings, but no policy of it asks for a token'] : []),
      ...(own.issuers && kind === 'service' && !tokenService && !needsToken
        ? ['it has issuers, but no policy of it asks for a token; attach Federation']
        : []),
      ...(own.conversation && conversations.size === 0
        ? ['it has conversation settings, but no policy of it has a conversation']
        : []),
      ...(!own.algorithmSuite &&
      all.algorithmSuite &&
      requests.some(({ security }) => security.binding && security.binding.suite.name !== all.algorithmSuite)
        ? ["its policy's suite beats the algorithmSuite in defaults; set that on the port to replace it"]
        : []),
    ].map((text) => low('config', text)),
  }
  return { ...port, targets: targetsOf(port, settings, surroundings, certificates) }
}

/** What signs people in or issues tokens has nothing that it could forward with no identity. */
function modeOf(settings: Settings): Port['mode'] {
  const { own, all } = settings
  if (!own.web && !own.tokenService) return all.mode ?? 'enforce'
  if (own.mode !== 'monitor') return 'enforce'
  throw settings.error(['mode'], 'a web port or a token service always enforces', 'remove mode')
}

function directionOf(settings: Settings, { listeners }: Surroundings): Pick<Port, 'kind' | 'target'> {
  const { backend, partner, web, tokenService, path, allow, operations = {} } = settings.own
  const either = 'give "backend:" for a service port, "partner:" for a client port, "web:" or "tokenService:"'
  if (!/^[\w.-]{1,100}$/.test(settings.name))
    throw settings.error([], 'the name is not usable', 'use letters, digits and - . _')
  if (backend && partner) throw settings.error(['partner'], 'it has both a backend and a partner', either)
  const [first, second] = (['backend', 'partner', 'web', 'tokenService'] as const).filter(
    (key) => settings.own[key],
  )
  if (second) throw settings.error([second], `it has both ${first} and ${second}`, either)
  if (backend) return { kind: 'service', target: backend }
  if (tokenService) return { kind: 'service', target: new URL('soapgate:token-service') }
  if (web) {
    const soap = (['policies', 'wsdl', 'operations', 'conversation'] as const).find(
      (key) => settings.own[key],
    )
    if (soap) throw settings.error([soap], `a web port carries no SOAP, so ${soap} cannot apply`, 'remove it')
    return { kind: 'web', target: web }
  }
  if (!partner) throw settings.error([], 'it has nowhere to send calls', either)
  if (!listeners.internal && path !== undefined) {
    throw settings.error(
      ['partner'],
      'a client port needs the internal listener',
      'add "internal: 127.0.0.1:8081" under listen',
    )
  }
  const [guarded] = Object.entries(operations).find(([, operation]) => operation.allow) ?? []
  if (allow || guarded !== undefined) {
    throw settings.error(
      guarded === undefined ? ['allow'] : ['operations', guarded, 'allow'],
      "a client port's callers are not identified, so allow cannot apply",
      'remove it, and restrict who can reach listen.internal',
    )
  }
  return { kind: 'client', target: partner }
}

/** A port's own setting beats its policy files, which beat the defaults. */
function effectiveOptions(means: Means): EffectiveOptions {
  const { settings } = means
  const { own, all, defaults } = settings
  const conversation = {
    own: own.conversation ?? {},
    all: all.conversation ?? {},
    place: settings.placeOf('conversation'),
  }
  return {
    place: settings.placeOf('policies'),
    hmacHash: all.hmacAlgorithm,
    passOver: all.passOver,
    rewrite(alternative) {
      const hashed = withSignatureHash(alternative, own.signatureAlgorithm, defaults.signatureAlgorithm)
      const reliable = withReliability(withSuite(hashed, own.algorithmSuite), own.reliability?.version)
      return withConversation(reliable, conversation)
    },
    obstaclesOf(plan, direction) {
      const found = [...incoherences(plan, direction, all.allowLegacy === true), ...misplacedMarkers(plan)]
      const { file, line } = settings.placeOf()
      const named = found.map((one) => ({
        ...one,
        problem: `${one.problem} (port "${settings.name}", ${file}:${line})`,
      }))
      return found.length > 0 ? named : unmetNeeds(plan, direction, means)
    },
  }
}

function persistenceOf(
  settings: Settings,
  plans: readonly Plan[],
  hasPostgres: boolean,
): Port['persistence'] {
  const { own, defaults } = settings
  const [asserted, ...others] = plans.flatMap(({ persistence }) => (persistence?.provider ? persistence : []))
  const conflict = others.find(({ provider }) => provider !== asserted?.provider)
  if (conflict && !own.persistence) {
    throw new SourceError(
      conflict.place,
      `port "${settings.name}" has policies with different providers`,
      'keep one, or set "persistence:" on the port',
    )
  }
  const provider =
    own.persistence ?? asserted?.provider ?? defaults.persistence ?? (hasPostgres ? 'postgres' : 'sqlite')
  const place = (own.persistence ? undefined : asserted?.place) ?? settings.placeOf('persistence')
  if (provider !== 'postgres' || hasPostgres) return { provider, place }
  throw new SourceError(
    place,
    `port "${settings.name}" keeps its state in PostgreSQL, which is not configured`,
    'add "postgres: postgres://user:password@host/database" to the config',
  )
}

function published(operations: readonly Operation[]) {
  return arrangeForPublication(
    new Map<string, AttachedOperation>(operations.map(({ name = '', policy }) => [name, policy.usable])),
  )
}
