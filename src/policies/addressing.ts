// The assertions that demand WS-Addressing.
import {
  ADDRESSING_VERSIONS,
  type AddressingVersion,
  isAnonymous,
  isElsewhere,
  replyTarget,
  WSA_2005,
} from '../soap/addressing.ts'
import type { Assertion } from './algebra/index.ts'
import type { Handler, PlanBuilder, Vocabulary } from './builder.ts'
import { met, unmet } from './plan.ts'

export const WSAM = 'http://www.w3.org/2007/05/addressing/metadata'
const METADATA = [WSAM, 'http://www.w3.org/2007/02/addressing/metadata']

function responses(anonymous: boolean, builder: PlanBuilder) {
  const where = anonymous ? "on the request's connection" : 'to an address'
  return (assertion: Assertion) =>
    builder.check(
      assertion,
      `replies go ${where}`,
      ({ addressing }) => {
        const isWrong = anonymous ? isElsewhere : isAnonymous
        const wrong =
          addressing &&
          [false, true].some((fault) => isWrong(replyTarget(addressing, fault), addressing.version))
        return wrong
          ? unmet(
              `the policy demands that replies go ${where}`,
              anonymous ? 'REPLY_ADDRESS' : 'REPLY_ANONYMOUS',
            )
          : met()
      },
      'request',
    )
}

function demand(versions: readonly AddressingVersion[]): Handler {
  return (assertion, builder) => {
    builder.nested(assertion, METADATA, {
      AnonymousResponses: responses(true, builder),
      NonAnonymousResponses: responses(false, builder),
    })
    builder.plan.addressing = versions
    const wanted = `WS-Addressing ${versions.map(({ name }) => name).join(' or ')}`
    builder.check(assertion, `messages have ${wanted} headers`, ({ addressing }) => {
      if (addressing && versions.includes(addressing.version))
        return met({ version: addressing.version.name })
      const found = addressing ? `version ${addressing.version.name}` : 'none'
      return unmet(
        `the policy demands ${wanted} headers, and the message has ${found}`,
        'ADDRESSING_REQUIRED',
      )
    })
  }
}

export const ADDRESSING: readonly Vocabulary[] = [
  { namespaces: METADATA, handlers: { Addressing: demand([WSA_2005]) } },
  {
    namespaces: ['http://www.w3.org/2006/05/addressing/wsdl', 'http://www.w3.org/2006/02/addressing/wsdl'],
    handlers: { UsingAddressing: demand([WSA_2005]) },
  },
  {
    namespaces: [
      'http://schemas.xmlsoap.org/ws/2004/08/addressing/policy',
      'http://schemas.xmlsoap.org/ws/2004/09/policy/addressing',
    ],
    handlers: { UsingAddressing: demand(ADDRESSING_VERSIONS.slice(1)) },
  },
]

export const isAddressingAssertion = ({ ns, local }: Assertion) =>
  ADDRESSING.some(({ namespaces, handlers }) => namespaces.includes(ns) && Object.hasOwn(handlers, local))
