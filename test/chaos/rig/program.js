// A process that is killed and started again. It says that it is ready with a line of JSON that has its `listeners`.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { createInterface } from 'node:readline'

export class Program {
  /** The URL of each listener by its name, while it runs. */
  urls
  #args
  #onDeath
  #child
  #closed

  /** `onDeath` hears of an exit that was no `kill`. */
  constructor(args, onDeath) {
    this.#args = args
    this.#onDeath = onDeath
  }

  start() {
    const child = spawn(process.execPath, this.#args)
    let errors = ''
    child.stderr.setEncoding('utf8').on('data', (text) => {
      errors += text
    })
    this.#child = child
    this.#closed = once(child, 'close')
    return new Promise((resolve, reject) => {
      createInterface(child.stdout).on('line', (line) => {
        if (child.killed || !line.includes('"listeners":')) return
        this.urls = JSON.parse(line).listeners
        resolve()
      })
      child.on('close', (code, signal) => {
        const error = new Error(`${this.#args.join(' ')} ended with ${signal ?? code}: ${errors}`)
        if (!child.killed) this.#onDeath(error)
        reject(error)
      })
    })
  }

  async kill() {
    this.#child?.kill('SIGKILL')
    await this.#closed
    this.urls = undefined
  }
}
