// The distinct bindings in the documents, and what each needs of the two ends.
import {
  EMPTY_POLICY,
  merge,
  normalize,
  policiesIn,
  policyId,
  policyKey,
  toElement,
} from '../../../src/policies/algebra/index.ts'
import { attachedPolicies } from '../../../src/policies/attachment/index.ts'
import { compile } from '../../../src/policies/compile.ts'
import { asMeant } from '../../../src/policies/readings.ts'
import { conversationOf, isMessageBinding, issuedTokenOf } from '../../../src/policies/security/spec.ts'
import { loadWsdl } from '../../../src/soap/wsdl/index.ts'
import { readXmlFile, toPrettyXml } from '../../../src/xml/index.ts'
import { emptyLibrary, read } from '../../policy/helpers.js'
import { ECHO_WSDL } from '../../support/gateway.js'
import { DOCUMENTS, withImports } from './documents.js'

const library = emptyLibrary()
/** How many of a document's bindings CXF runs. Each costs more than a call between two ports. */
const FOR_CXF = process.env.SOAPGATE_ALL_BINDINGS === '1' ? Number.POSITIVE_INFINITY : 2
const [ECHO] = loadWsdl(ECHO_WSDL).endpoints

/** A policy's text without its token service's address, which CXF might call. */
function withoutIssuer(policy) {
  const root = toElement(policy, { compact: true })
  const issuers = []
  root.walk((element) => void (element.local === 'Issuer' && issuers.push(element)))
  for (const issuer of issuers) issuer.remove()
  return toPrettyXml(root)
}

/** Each operation of each HTTP port, with the settings that attach its policies. */
function* operationsIn(path, isPolicy) {
  const wsdl = isPolicy ? undefined : loadWsdl(path)
  for (const endpoint of wsdl?.endpoints.filter(({ http }) => http) ?? []) {
    const attached = attachedPolicies(wsdl, endpoint, library)
    for (const operation of endpoint.operations.toSorted((a, b) => !a.output - !b.output)) {
      const { operation: own, input, output } = attached.operations.get(operation.name)
      yield {
        name: endpoint.name,
        settings: { wsdl: path, wsdlPort: endpoint.name },
        version: endpoint.version,
        operation,
        policies: { both: merge(attached.endpoint, own), input, output },
      }
    }
  }
  if (wsdl?.endpoints.length > 0) return
  const root = readXmlFile(path)
  const resolver = library.withDocuments([{ file: path, root }])
  for (const element of policiesIn(root).filter(policyId)) {
    yield {
      name: policyId(element),
      settings: { wsdl: ECHO_WSDL, policies: [`${path}#${policyId(element)}`] },
      version: ECHO.version,
      operation: ECHO.operations[0],
      policies: { both: normalize(element, path, resolver), input: EMPTY_POLICY, output: EMPTY_POLICY },
    }
  }
}

const usablePlans = (policy) =>
  asMeant(policy, { file: 'wild' })
    .alternatives.map((one) => compile(one))
    .filter(({ obstacles }) => obstacles.length === 0)

/** The policy leaves it unsigned, and a service port then takes it only over TLS. */
const isBareBearer = ({ token, signed, endorsing }) =>
  token.kind === 'issued' && !token.keyType && !signed && !endorsing

/** What the alternative that a client port sends under needs. */
function needsOf({ security, reliability, transaction, addressing }) {
  const bootstrap = conversationOf(security)?.bootstrap.security
  const { binding, supporting, basicAuthentication } = security
  const holder = [security, bootstrap].find((one) => one && issuedTokenOf(one))
  return {
    security,
    bootstrap,
    reliability,
    transaction,
    addressing,
    tls: isMessageBinding(binding)
      ? supporting.some(isBareBearer)
      : Boolean(binding || basicAuthentication || supporting.length > 0),
    mutual: Boolean(binding?.clientCertificate || bootstrap?.binding?.clientCertificate),
    jwt: holder && issuedTokenOf(holder).formats.includes('jwt'),
    token: holder && { spec: issuedTokenOf(holder), security: holder },
  }
}

/**
 * One entry for each enforceable policy and SOAP version. `files` are the documents that have it, and `texts` its
 * policies as files.
 */
export function distinctBindings(scratch) {
  const found = new Map()
  const keys = new Map()
  for (const document of DOCUMENTS) {
    const { file, 'root element': root } = document
    const before = found.size
    for (const one of operationsIn(withImports(document, scratch), root === 'Policy')) {
      const { both, input, output } = one.policies
      const exact = JSON.stringify([one.version.name, ...[both, input, output].map(policyKey)])
      if (!keys.has(exact)) {
        const [plan] = usablePlans(merge(both, input))
        const texts = Object.fromEntries(
          Object.entries(one.policies).map(([place, policy]) => [place, withoutIssuer(policy)]),
        )
        const key = JSON.stringify([
          one.version.name,
          ...Object.values(texts).map((text) => policyKey(read(text))),
        ])
        keys.set(exact, key)
        if (plan && usablePlans(output).length > 0 && !found.has(key)) {
          const title = `${file} ${one.name} ${one.operation.name}`
          const withCxf = found.size - before < FOR_CXF
          found.set(key, {
            withCxf,
            ...one,
            ...needsOf(plan),
            id: `p${found.size}`,
            title,
            texts,
            files: new Set(),
          })
        }
      }
      found.get(keys.get(exact))?.files.add(file)
    }
  }
  return [...found.values()]
}
