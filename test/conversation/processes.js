// Gateways as real processes, for the tests that kill them.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { createInterface } from 'node:readline'
import { fileURLToPath } from 'node:url'

const MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url))
const running = new Set()

/** Runs `soapgate serve`. Resolves to its listeners' `urls` and `kill`, or rejects with what it printed. */
export function serve(file) {
  const child = spawn(process.execPath, [MAIN, 'serve', file])
  const closed = once(child, 'close')
  const kill = async (signal = 'SIGKILL') => {
    child.kill(signal)
    await closed
    running.delete(kill)
  }
  running.add(kill)
  let errors = ''
  child.stderr.setEncoding('utf8').on('data', (text) => {
    errors += text
  })
  return new Promise((resolve, reject) => {
    createInterface({ input: child.stdout }).on('line', (line) => {
      const { listeners } = JSON.parse(line)
      if (listeners) resolve({ urls: listeners, kill })
    })
    closed.then(([code]) => reject(new Error(`soapgate exited with ${code}: ${errors}`)), reject)
  })
}

export const killAll = () => Promise.all([...running].map((kill) => kill()))
