// The gateway under test: `soapgate serve` as a process of its own.
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { createInterface } from 'node:readline'
import { fileURLToPath } from 'node:url'
import { wordsOf } from './options.js'

export const MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url))

export async function serve(config, nodeOptions = []) {
  const child = fork(MAIN, ['serve', config], {
    execArgv: [...nodeOptions, ...wordsOf('BENCH_NODE_OPTIONS')],
    stdio: ['ignore', 'pipe', 'inherit', 'ipc'],
  })
  for await (const line of createInterface(child.stdout)) {
    const { listeners } = JSON.parse(line)
    if (!listeners) continue
    // A log that nobody reads would fill its pipe.
    setImmediate(() => child.stdout.resume())
    return { child, url: listeners.public, listeners }
  }
  throw new Error('the gateway did not start')
}

/** Node's options for a gateway that answers `ask`, and stops when its channel is disconnected. */
export const PROBED = ['--expose-gc', '--import', new URL('probe.js', import.meta.url).href]

export const startSubject = (config, nodeOptions = []) => serve(config, [...PROBED, ...nodeOptions])

/** probe.js has the questions. */
export async function ask({ child }, question) {
  child.send(question)
  return (await once(child, 'message'))[0]
}
