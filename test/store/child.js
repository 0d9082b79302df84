// Real processes for crash tests. Node 20 cannot run TypeScript, and dist/ may be stale, so the
// module under test is compiled into a temporary folder.
import { execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { fileURLToPath } from 'node:url'

const root = fileURLToPath(new URL('../..', import.meta.url))

/** Scripts given to `start` import the module as './<area>/index.js'. */
export function compileForChildren(area) {
  const folder = mkdtempSync(join(tmpdir(), 'soapgate-child-'))
  const children = []
  const config = {
    extends: join(root, 'tsconfig.json'),
    compilerOptions: { outDir: folder, noCheck: true },
    include: [join(root, 'src', area)],
  }
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify(config))
  writeFileSync(join(folder, 'package.json'), '{ "type": "module" }')
  symlinkSync(join(root, 'node_modules'), join(folder, 'node_modules'), 'junction')
  execFileSync(process.execPath, [join(root, 'node_modules/typescript/bin/tsc'), '-p', folder])

  /** `fileBlocks` limits the size of the child's files, which makes writes fail as on a full disk. */
  function start(script, { fileBlocks = 'unlimited' } = {}) {
    const node = [process.execPath, '--input-type=module', '-e', script]
    const child = spawn('sh', ['-c', 'ulimit -f "$0" && exec "$@"', String(fileBlocks), ...node], {
      cwd: folder,
      stdio: ['pipe', 'pipe', 'inherit'],
    })
    children.push(child)
    const lines = []
    const output = createInterface(child.stdout).on('line', (line) => lines.push(line))
    const ended = once(child, 'close').then(([code, signal]) => ({ code, signal, lines }))
    return {
      ended,
      send: (text) => child.stdin.end(text),
      async printed(count) {
        while (lines.length < count) {
          const early = await Promise.race([once(output, 'line').then(() => false), ended])
          if (early && lines.length < count) throw new Error(`The child ended early, with ${early.code}.`)
        }
      },
      kill() {
        child.kill('SIGKILL')
        return ended
      },
    }
  }

  function remove() {
    for (const child of children) child.kill('SIGKILL')
    rmSync(folder, { recursive: true })
  }

  return { start, remove }
}
