// A long-lived JVM peer, steered by one JSON object a line:
//   stdin   { id, method, params }
//   stdout  { id, result } or { id, error: string }, in any order
// The peer logs to stderr, and exits when its stdin closes.
import { spawn } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { createInterface } from 'node:readline'
import { fileURLToPath } from 'node:url'
import { buildIfStale, run } from './build.js'

const LOG_TAIL_CHARS = 8000
const EXIT_GRACE_MS = 5000
// Peers run for seconds beside the gateway, so a quick start matters more than peak speed.
const QUICK_START = ['-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC']

/**
 * Builds the Maven project in the folder `name` beside this file if it is stale, and runs it.
 * `request(method, params)` resolves to the peer's result, and rejects with its error or its death.
 */
export async function startJvm({ name, mainClass, jvmArgs = [] }) {
  const classpath = await buildMavenPeer(name)
  const child = spawn('java', [...QUICK_START, ...jvmArgs, '-cp', classpath, mainClass])
  const pending = new Map()
  let nextId = 0
  let logTail = ''
  let death

  const log = (text) => {
    logTail = (logTail + text).slice(-LOG_TAIL_CHARS)
    if (process.env.SOAPGATE_PEER_LOG === '1') process.stderr.write(text)
  }
  child.stderr.setEncoding('utf8').on('data', log)
  child.on('error', (error) => log(`${error.message}\n`))
  child.stdin.on('error', (error) => log(`${error.message}\n`))

  createInterface({ input: child.stdout }).on('line', (line) => {
    // The JVM prints some warnings of its own on stdout.
    if (!line.startsWith('{')) return log(`${line}\n`)
    const { id, result, error } = JSON.parse(line)
    const caller = pending.get(id)
    pending.delete(id)
    if (error === undefined) caller?.resolve(result)
    else caller?.reject(new Error(`${name}: ${error}`))
  })

  const closed = new Promise((resolve) => {
    child.on('close', (code, signal) => {
      death = new Error(`The ${name} peer has exited (${signal ?? code}).\n${logTail}`)
      for (const caller of pending.values()) caller.reject(death)
      resolve()
    })
  })

  return {
    request(method, params = {}) {
      if (death) return Promise.reject(death)
      return new Promise((resolve, reject) => {
        const id = nextId++
        pending.set(id, { resolve, reject })
        child.stdin.write(`${JSON.stringify({ id, method, params })}\n`)
      })
    },
    async stop() {
      child.stdin.end()
      const timer = setTimeout(() => child.kill('SIGKILL'), EXIT_GRACE_MS)
      await closed
      clearTimeout(timer)
    },
  }
}

/** Returns the peer's class path. */
export async function buildMavenPeer(name) {
  const project = fileURLToPath(new URL(name, import.meta.url))
  const target = join(project, 'target')
  const dependencies = join(target, 'classpath.txt')
  const goals = ['compile', 'dependency:build-classpath', `-Dmdep.outputFile=${dependencies}`]
  await buildIfStale({
    name,
    sources: [join(project, 'pom.xml'), join(project, 'src')],
    output: target,
    build: () => run('mvn', ['--batch-mode', '--quiet', ...goals], { cwd: project }),
  })
  return [join(target, 'classes'), readFileSync(dependencies, 'utf8').trim()].join(delimiter)
}
