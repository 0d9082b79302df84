// What it means for a service port to accept or to refuse a message, seen from all three sides: the caller,
// the audit log and the backend.
import { expect } from 'vitest'

export const CLIENT = 'CN=client,O=soapgate tests'

/** The standard fault for each code in the audit log. */
const FAULTS = {
  ACTION_MISMATCH: 'Sender',
  ALGORITHM: 'UnsupportedAlgorithm',
  CERTIFICATE: 'FailedAuthentication',
  DECRYPTION: 'FailedCheck',
  DUPLICATE_ID: 'InvalidSecurity',
  EXPIRED: 'MessageExpired',
  FORBIDDEN: 'FailedAuthentication',
  KEY_UNKNOWN: 'SecurityTokenUnavailable',
  NOT_SOAP: 'Sender',
  PASSWORD: 'FailedAuthentication',
  POLICY_UNMET: 'InvalidSecurity',
  REPLAY: 'InvalidSecurity',
  SECURITY_MALFORMED: 'InvalidSecurity',
  SIGNATURE: 'FailedCheck',
  TOKEN_INVALID: 'InvalidSecurityToken',
  UNKNOWN_OPERATION: 'Sender',
}

/** The option for a refusal that follows decryption, which must not show its cause. */
export const MASKED = { fault: 'FailedCheck' }

/** Returns the answer, with the backend's view of the call as `forwarded`. `options` also go to `post`. */
export async function accepts(gateway, message, { port = 'service', ...options } = {}) {
  const before = gateway.backend.calls.length
  const answer = await gateway.call(port, message, options)
  expect(answer.record).toMatchObject({ verdict: 'accepted', code: null, reason: null })
  expect(answer.status).toBe(200)
  expect(gateway.backend.calls).toHaveLength(before + 1)
  return { ...answer, forwarded: gateway.backend.calls.at(-1) }
}

export async function refuses(gateway, message, code, reason, options = {}) {
  const { port = 'service', fault = FAULTS[code], ...rest } = options
  const before = gateway.backend.calls.length
  const answer = await gateway.call(port, message, rest)
  expect(answer.record).toMatchObject({
    verdict: 'refused',
    code,
    reason: expect.stringMatching(reason),
    outcome: 'not-forwarded',
  })
  expect(answer.fault.subcode?.local ?? answer.fault.code).toBe(fault)
  expect(answer.fault.reason).toContain(answer.record.id)
  expect(gateway.backend.calls).toHaveLength(before)
  return answer
}

/** Other assertions may fail as well, and the record's reason gives only the first. */
export function expectUnsigned({ record }, name) {
  expect(record.assertions).toContainEqual(
    expect.objectContaining({
      name: 'SignedParts',
      result: 'unmet',
      reason: expect.stringContaining(`<${name}> is not signed`),
    }),
  )
}

/** The settings of a further service port, for a test that has started `backend` itself. */
export const portTo = (backend, name, settings) => ({
  path: `/${name}`,
  backend: backend.url,
  key: 'service',
  ...settings,
})
