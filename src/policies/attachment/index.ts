export { type Attached, type AttachedOperation, attachedPolicies } from './attached.ts'
export { type PublishedWsdl, publishWsdl } from './publish.ts'
