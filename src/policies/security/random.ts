import { randomFillSync } from 'node:crypto'

const POOL_BYTES = 4096
let pool = Buffer.alloc(0)

/** Random bytes, drawn in blocks: a call into the generator costs more than a key's worth of output. */
export function random(length: number): Buffer {
  if (pool.length < length) pool = randomFillSync(Buffer.allocUnsafeSlow(Math.max(length, POOL_BYTES)))
  const bytes = pool.subarray(0, length)
  pool = pool.subarray(length)
  return bytes
}
