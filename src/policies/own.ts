// The gateway's own assertions. They steer the gateway, and are never published.
import type { Provider } from '../store/index.ts'
import type { Vocabulary } from './builder.ts'

export const OWN_NS = 'urn:soapgate:policy'

const PROVIDERS = new Map<string, Provider>([
  ['memory', 'memory'],
  ['sqlite', 'sqlite'],
  ['postgres', 'postgres'],
  ['oracle:jrf:Memory', 'memory'],
  ['oracle:jrf:Coherence', 'postgres'],
])

export const PROVIDER_NAMES = [...PROVIDERS.keys()]

export const providerNamed = (name: string) => PROVIDERS.get(name)

export const OWN: Vocabulary = {
  namespaces: [OWN_NS],
  handlers: {
    Persistence(assertion, builder) {
      const name = assertion.element.attr('provider')?.trim() ?? ''
      const provider = providerNamed(name)
      if (name !== '' && !provider) {
        builder.obstacle(assertion, `"${name}" is not a provider`, `use one of ${PROVIDER_NAMES.join(', ')}`)
      }
      const earlier = builder.plan.persistence?.provider
      if (provider && earlier && earlier !== provider) {
        builder.obstacle(
          assertion,
          `the policy names different providers, ${earlier} and ${provider}`,
          'keep one',
        )
      }
      builder.nested(assertion, [], {})
      if (provider || !builder.plan.persistence)
        builder.plan.persistence = { provider, place: assertion.place }
      builder.check(
        assertion,
        `state is kept in ${provider ?? 'PostgreSQL if that is configured, else SQLite'}`,
      )
    },
    // A port replaces this by standard assertions before it compiles (conversation/wrap.ts).
    SecureConversation(assertion, builder) {
      builder.nested(assertion, [], {})
      builder.check(assertion, "the port's binding becomes the bootstrap of a secure conversation")
    },
  },
}
