import { afterEach, test } from 'vitest'
import { assertion, trusting } from '../federation/tokens.js'
import { policy, supporting } from '../interop/stacks/policies.js'
import { accepts, refuses } from '../security/verdicts.js'
import { cleanUp, servicePort } from '../support/gateway.js'
import { unsigned } from '../support/signer.js'
import { TOKEN_VIOLATIONS } from './rows/issued.js'

afterEach(cleanUp)

test.each(Object.entries(TOKEN_VIOLATIONS))('%s', async (_, [token, wrong]) => {
  const files = { 'p.xml': policy(supporting('Signed', token)) }
  const gateway = await servicePort({ policies: 'p.xml', assumeTls: true, ...trusting() }, { files })
  const message = (version) => unsigned({ tokens: version ? assertion({ version }) : '' })
  await accepts(gateway, message(wrong === 2 ? 1 : 2))
  await refuses(gateway, message(wrong), 'POLICY_UNMET', /SAML/)
})
