import { execFileSync } from 'node:child_process'
import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { expect, test } from 'vitest'
import { reservePort } from '../../src/gateway/reserve.ts'

async function listenAndClose(port) {
  const server = createServer()
  await once(server.listen(port, '127.0.0.1'), 'listening')
  const given = server.address().port
  await once(server.close(), 'close')
  return given
}

// Were they only free, Linux would give out about 28 of these ports again.
test('a reserved port goes to no listener that asks for any, before or after its owner has used it', async () => {
  const reserved = new Set(await Promise.all(Array.from({ length: 100 }, () => reservePort())))
  expect(reserved.size).toBe(100)
  for (const port of [...reserved].slice(50)) await listenAndClose(port)
  const given = []
  while (given.length < 2000) given.push(await listenAndClose(0))
  expect(given.filter((port) => reserved.has(port))).toEqual([])
})

test('a reserved port refuses calls, and another process can listen on it, more than once', async () => {
  const port = await reservePort()
  await expect(once(connect(port, '127.0.0.1'), 'connect')).rejects.toMatchObject({ code: 'ECONNREFUSED' })
  const program = `const s = net.createServer().listen(${port}, '127.0.0.1', () => s.close(() => console.log('had it')))`
  const run = () => execFileSync(process.execPath, ['-e', program], { encoding: 'utf8' })
  expect([run(), run()]).toEqual(['had it\n', 'had it\n'])
})
