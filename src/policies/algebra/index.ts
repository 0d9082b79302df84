export { policiesIn, policyId } from './documents.ts'
export { intersect } from './intersect.ts'
export { assertionKey, distinct, policyKey } from './key.ts'
export { PolicyLibrary } from './library.ts'
export { normalize, type PolicyResolver } from './normalize.ts'
export {
  type Alternative,
  type Assertion,
  EMPTY_POLICY,
  isEmptyPolicy,
  merge,
  type Policy,
} from './policy.ts'
export { sourceVersion, toElement } from './serialize.ts'
export { isPolicyElement, isPolicyNamespace, policyAttribute } from './vocabulary.ts'
