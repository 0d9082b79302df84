import { createHmac } from 'node:crypto'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { hmac } from '../../src/policies/security/hashing.ts'

test.each(['sha1', 'sha224', 'sha256', 'sha384', 'sha512'])("our HMAC with %s is OpenSSL's", (name) => {
  const bytes = fc.uint8Array({ maxLength: 300, size: 'max' }).map((array) => Buffer.from(array))
  const agrees = (key, data) =>
    expect(hmac(name, key, data)).toEqual(createHmac(name, key).update(data).digest())
  for (const length of [0, 63, 64, 65, 127, 128, 129])
    agrees(Buffer.alloc(length, 7), Buffer.alloc(length, 9))
  fc.assert(
    fc.property(bytes, bytes, (key, data) => void agrees(key, data)),
    { seed: 2104 },
  )
})
