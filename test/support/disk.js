// A disk with `room` bytes left: it writes what fits, and then fails.
import fs from 'node:fs'
import { syncBuiltinESMExports } from 'node:module'
import { afterAll, beforeAll } from 'vitest'

/** Call it at the top of a test file. It covers `writeSync` of a buffer, which is how the audit log writes. */
export function smallDisk() {
  const disk = { room: Infinity }
  const { writeSync } = fs
  const install = (write) => {
    fs.writeSync = write
    syncBuiltinESMExports()
  }
  function writeWhatFits(fd, bytes, offset = 0, ...rest) {
    if (disk.room === Infinity) return writeSync(fd, bytes, offset, ...rest)
    if (disk.room === 0) throw Object.assign(new Error('ENOSPC: no space left on device'), { code: 'ENOSPC' })
    const length = Math.min(bytes.length - offset, disk.room)
    disk.room -= length
    return writeSync(fd, bytes, offset, length)
  }
  beforeAll(() => install(writeWhatFits))
  afterAll(() => install(writeSync))
  return disk
}
