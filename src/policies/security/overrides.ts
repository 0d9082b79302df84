// The port settings `algorithmSuite` and `signatureAlgorithm`.
import type { Alternative } from '../algebra/index.ts'
import { assertionMaker, changeAll } from '../edit.ts'
import type { SignatureHash } from './algorithms.ts'
import { JAVA_SIGNATURES } from './assertions/suite.ts'
import { CXF_SUITES_NS, vendorOfSuite } from './suites.ts'

export function withSuite(alternative: Alternative, name: string | undefined): Alternative {
  if (name === undefined) return alternative
  return changeAll(alternative, 'AlgorithmSuite', (suite) => {
    const vendor = vendorOfSuite(name)
    const [ns, prefix] = vendor
      ? [vendor, vendor === CXF_SUITES_NS ? 'cxf' : 'suites']
      : [suite.ns, suite.element.prefix]
    return { ...suite, nested: [assertionMaker(ns, prefix, suite.place)(name)] }
  })
}

/** `own` beats what the policy says; `fallback` serves only where the policy is silent. */
export function withSignatureHash(
  alternative: Alternative,
  own?: SignatureHash,
  fallback?: SignatureHash,
): Alternative {
  if (!own && !fallback) return alternative
  return changeAll(alternative, 'AlgorithmSuite', (suite) => {
    const hash = own ?? (suite.element.attr('signatureAlgorithm') ? undefined : fallback)
    if (!hash) return suite
    const make = assertionMaker(suite.ns, suite.element.prefix, suite.place)
    return make('AlgorithmSuite', suite.nested, { signatureAlgorithm: JAVA_SIGNATURES[hash] })
  })
}
