// What a policy with an RMAssertion means for the protocol's own messages.
import { packagePath } from '../../paths.ts'
import { WSA_2004, WSA_2005 } from '../../soap/addressing.ts'
import { vocabulary } from '../../xml/index.ts'
import { isAddressingAssertion, WSAM } from '../addressing.ts'
import type { Alternative, Assertion } from '../algebra/index.ts'
import type { CompileOptions } from '../builder.ts'
import { compile } from '../compile.ts'
import { assertionMaker, assertionOf, isSp } from '../edit.ts'
import type { Plan } from '../plan.ts'
import { isRmAssertion } from './assertions.ts'
import { RM_11, RM_VERSIONS, type RmVersion } from './names.ts'

const MESSAGE_BINDING = /^(As|S)ymmetricBinding$/
/** It is about an application's messages, and ?wsdl attaches it to those alone. */
const BUNDLED_ENCRYPT = packagePath('policies/Encrypt.xml')

/** Applies the port's choice of version, and says openly what reliable messaging needs: addressing. */
export function withReliability(
  alternative: Alternative,
  versionName: RmVersion['name'] | undefined,
): Alternative {
  const stated = alternative.find(isRmAssertion)
  if (!stated) return alternative
  const version = RM_VERSIONS.find(({ name }) => name === versionName)
  const rest = alternative.filter((one) => one !== stated)
  const addressing = rest.some(isAddressingAssertion)
    ? []
    : [assertionMaker(WSAM, 'wsam', stated.place)('Addressing', [])]
  return [
    ...rest,
    version && version.policyNs !== stated.ns ? strongest(version, stated) : stated,
    ...addressing,
  ]
}

function strongest(version: RmVersion, { place }: Assertion): Assertion {
  const rmp = assertionMaker(version.policyNs, 'wsrmp', place)
  return rmp(
    'RMAssertion',
    version === RM_11 ? [rmp('DeliveryAssurance', [rmp('ExactlyOnce'), rmp('InOrder')])] : undefined,
  )
}

export interface ControlPlans {
  /** For a client port's request with a Body. Metro refuses encryption that the endpoint's policy does not ask for. */
  readonly request: Plan
  /** For a service port's answer to a request that was encrypted. */
  readonly encrypted: Plan
  /** For all else that we send, and for all that we receive: stacks differ on whether those are encrypted. */
  readonly signed: Plan
}

/** A protocol message has the binding and the tokens of an application's, with its Body and its headers signed. */
export function controlPlansOf(
  { alternative }: Plan,
  base: Alternative,
  options: CompileOptions,
): ControlPlans {
  const kept = alternative.filter((one) => !isRmAssertion(one) && !isSp(one, /(Parts|Elements)$/))
  const binding = kept.find((one) => isSp(one, MESSAGE_BINDING))
  const sp = vocabulary(binding?.ns ?? '', 'sp')
  const headers = [WSA_2005, WSA_2004, ...RM_VERSIONS].map(({ ns }) => sp('Header', { Namespace: ns }))
  const parts = binding ? [assertionOf(sp('SignedParts', {}, sp('Body'), headers), binding.place)] : []
  const encrypted = base.filter((one) => isSp(one, 'EncryptedParts'))
  return {
    request: compile(
      [...kept, ...parts, ...encrypted.filter(({ place }) => place.file !== BUNDLED_ENCRYPT)],
      options,
    ),
    encrypted: compile([...kept, ...parts, ...encrypted], options),
    signed: compile([...kept, ...parts], options),
  }
}
