import { sp } from '../policy.js'

export const REPLY = { on: ['reply'] }
export const BOTH = { on: ['request', 'reply'] }
/** The message has ciphertext or an encrypted key, so the fault must not say what was wrong. */
export const MASKED = { fault: 'FailedCheck' }

/**
 * A message that violates the assertions in `names`, which are one and the same demand. The receiver's policy
 * is `policy(is)`, and the sender's is `policy(instead)`. A row that has `wire` or `sender` (port
 * settings) violates it by those, and both ends have the same policy unless it also has `instead`.
 * `unmet` is the audit record's name for it, which for a nested assertion is that of its holder.
 */
export function row(names, how, policy, options) {
  const violates = [names].flat()
  const { is = sp[violates[0]](), unmet = violates[0], on = ['request'], ...rest } = options
  const { instead = rest.wire || rest.sender ? is : '' } = options
  return on.map((direction) => ({
    ...rest,
    violates,
    title: `${violates.join(', ')}: a ${direction} ${how}`,
    direction,
    full: policy(is),
    lesser: policy(instead),
    unmet: [unmet].flat(),
  }))
}

/** Every standard suite, and CXF's. */
export const SUITES = [
  ...['Basic256', 'Basic192', 'Basic128', 'TripleDes'].flatMap((base) =>
    ['', 'Sha256', 'Rsa15', 'Sha256Rsa15'].map((ending) => base + ending),
  ),
  ...['Basic256GCM', 'Basic192GCM', 'Basic128GCM'].flatMap((base) => [base, `${base}Sha256`]),
]
