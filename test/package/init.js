// Runs `init` in this process.
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join, relative } from 'node:path'
import { Command } from 'commander'
import { onTestFinished, vi } from 'vitest'
import { addInitCommand } from '../../src/cli/init/command.ts'
import { DevelopmentKeys } from '../../src/cli/init/keys.ts'

// RSA keys are slow to make, so all the runs of a test file share theirs.
const shared = new DevelopmentKeys()
const named = DevelopmentKeys.prototype.named.bind(shared)
DevelopmentKeys.prototype.named = named

export function scratch(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'soapgate-test-'))
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }))
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true })
    writeFileSync(join(folder, name), content)
  }
  return folder
}

/** Each file's text by its path, and `true` for each folder or link. */
export function contentsOf(folder) {
  if (!existsSync(folder)) return undefined
  return Object.fromEntries(
    readdirSync(folder, { recursive: true, withFileTypes: true }).map((entry) => {
      const path = join(entry.parentPath, entry.name)
      return [relative(folder, path), !entry.isFile() || readFileSync(path, 'utf8')]
    }),
  )
}

/** Resolves to the config's `file` and to what was `said`, on one line. */
export async function init(folder, ...args) {
  const program = new Command().exitOverride().configureOutput({ writeErr() {} })
  addInitCommand(program)
  const log = vi.spyOn(console, 'log').mockImplementation(() => {})
  try {
    await program.parseAsync(['init', '--dir', folder, ...args], { from: 'user' })
    return { file: join(folder, 'gateway.yaml'), said: log.mock.calls.join(' ').replace(/\s+/g, ' ') }
  } finally {
    log.mockRestore()
  }
}
