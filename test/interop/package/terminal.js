// Types the manual's commands into a shell.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { expect, onTestFinished } from 'vitest'
import { blocksOf } from '../../package/manual.js'

const ADDRESS = /(https?|git\+https):\/\/[^\s'"?]+|\b\d+(\.\d+){3}:\d+/g

/** The lines of each shell block of a page. */
export const commandsOf = (page) => blocksOf(`docs/${page}`, 'sh').map((block) => block.trim().split('\n'))

/** Swaps each address for the test's own. One that has no stand-in throws, so nothing else is ever called. */
export function readdressed(text, addresses) {
  return text.replace(ADDRESS, (address) => {
    const known = Object.keys(addresses).find((one) => address.includes(one))
    if (!known) throw new Error(`the manual has the address ${address}, for which the test has no stand-in`)
    return address.replace(known, addresses[known])
  })
}

export function terminal({ cwd, env, addresses = {} }) {
  function start(line) {
    const command = `exec ${readdressed(line, addresses)}`
    const child = spawn('sh', ['-c', command], { cwd, env, stdio: ['ignore', 'pipe', 'pipe'] })
    const said = { stdout: '', all: '' }
    for (const name of ['stdout', 'stderr']) {
      child[name].setEncoding('utf8').on('data', (text) => {
        said.all += text
        if (name === 'stdout') said.stdout += text
      })
    }
    const succeeded = async () => expect((await closed)[0], `${line}\n${said.all}`).toBe(0)
    const closed = once(child, 'close')
    return { child, said, succeeded }
  }

  let serving
  async function interrupt() {
    serving?.child.kill('SIGINT')
    await serving?.succeeded()
    serving = undefined
  }

  /** Resolves to each line's output. `soapgate serve` runs on until it is interrupted, or the test ends. */
  async function type(...lines) {
    const outputs = []
    for (const line of lines) {
      const running = start(line)
      if (line.startsWith('soapgate serve')) {
        serving = running
        onTestFinished(() => running.child.kill('SIGKILL'))
        await expect.poll(() => running.said.all, { timeout: 60_000 }).toContain('is serving')
      } else await running.succeeded()
      outputs.push(running.said.stdout)
    }
    return outputs
  }
  return { type, interrupt }
}
