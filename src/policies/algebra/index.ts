export { type PolicyDocument, policiesIn, policyId } from './documents.ts'
export { intersect } from './intersect.ts'
export { assertionKey, distinct, policyKey } from './key.ts'
export { PolicyLibrary, type PolicyLibraryOptions } from './library.ts'
export { normalize, type PolicyResolver, type PolicySource } from './normalize.ts'
export {
  type Alternative,
  type Assertion,
  EMPTY_POLICY,
  isEmptyPolicy,
  MAX_ALTERNATIVES,
  merge,
  type Policy,
} from './policy.ts'
export { type PolicyVersion, type SerializeOptions, sourceVersion, toElement } from './serialize.ts'
export { isPolicyElement, isPolicyNamespace, policyAttribute, WSP12, WSP15 } from './vocabulary.ts'
