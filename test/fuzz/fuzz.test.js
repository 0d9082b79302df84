// The short form of `npm run fuzz`, and the proof that it can find something.
import { execFile } from 'node:child_process'
import { cpSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterAll, expect, test } from 'vitest'
import { packagePath } from '../../src/paths.ts'

const PATIENCE = 300_000
const corpus = mkdtempSync(join(tmpdir(), 'soapgate-fuzz-'))
afterAll(() => rmSync(corpus, { recursive: true, force: true }))

const fuzz = (home, ...args) =>
  new Promise((resolve) =>
    execFile(process.execPath, [join(home, 'fuzz', 'run.js'), '--corpus', corpus, ...args], (error, stdout) =>
      resolve({ code: error?.code ?? 0, stdout }),
    ),
  )

/** A copy of the built gateway that does not compare digests. */
function brokenCopy() {
  const home = join(corpus, 'broken')
  for (const name of ['dist', 'fuzz', 'policies', 'wsdl', 'examples/service-packs', 'package.json'])
    cpSync(packagePath(name), join(home, name), { recursive: true })
  symlinkSync(packagePath('node_modules'), join(home, 'node_modules'), 'junction')
  const file = join(home, 'dist/policies/security/dsig/verify.js')
  const source = readFileSync(file, 'utf8')
  expect(source).toContain('digest.equals(reference.value)')
  writeFileSync(file, source.replace('digest.equals(reference.value)', 'true'))
  return home
}

test(
  '2,500 cases of every kind find nothing',
  async () => {
    const { code, stdout } = await fuzz(packagePath(), '--seed', '9', '--cases', '2500')
    expect(stdout).toMatch(/Seed 9: 2500 cases, 0 findings/)
    expect(code).toBe(0)
    for (const kind of ['request', 'mime', 'reply', 'plain'])
      expect(stdout).toMatch(new RegExp(`^${kind} .*accepted`, 'm'))
    for (const kind of ['policy', 'wsdl']) expect(stdout).toMatch(new RegExp(`^${kind} .*loaded`, 'm'))
    expect(stdout).toMatch(/^request .* SIGNATURE /m)
  },
  PATIENCE,
)

test(
  'a gateway that compares no digests is caught, and the case replays against the real one',
  async () => {
    const { code, stdout } = await fuzz(
      brokenCopy(),
      '--seed',
      '9',
      '--kinds',
      'request',
      '--findings',
      '1',
      '--cases',
      '2500',
    )
    expect(stdout).toMatch(/altered signed content reached the backend/)
    expect(code).toBe(1)
    const [, number] = /Replay: npm run fuzz -- --seed 9 --case (\d+) /.exec(stdout)
    const replay = await fuzz(packagePath(), '--seed', '9', '--case', number)
    expect(replay.stdout).toMatch(/Envelope.*^request 1: (TOKEN_)?SIGNATURE 1$/ms)
  },
  PATIENCE,
)
