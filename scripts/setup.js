// Brings a clone to a runnable state: installs the locked dependencies and compiles the source,
// each only when its inputs have changed. It uses nothing but Node.
import { spawnSync } from 'node:child_process'
import { createHash } from 'node:crypto'
import { chmodSync, existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'

const root = join(dirname(fileURLToPath(import.meta.url)), '..')

function run(command, args, options = {}) {
  // Progress goes to standard error, which leaves standard output to the command that follows.
  const { status, error } = spawnSync(command, args, { cwd: root, stdio: ['ignore', 2, 2], ...options })
  if (status === 0) return
  console.error(`Set-up failed: ${command} ${args.join(' ')}${error ? ` (${error.message})` : ''}`)
  process.exit(status ?? 1)
}

function fingerprint(files) {
  const hash = createHash('sha256')
  for (const file of files) hash.update(file).update(readFileSync(join(root, file)))
  return hash.digest('hex')
}

function whenChanged(stampFile, inputs, work) {
  const stamp = join(root, stampFile)
  const wanted = fingerprint(inputs)
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === wanted) return
  work()
  writeFileSync(stamp, wanted)
}

const compiler = join(root, 'node_modules/typescript/bin/tsc')

function install() {
  whenChanged('node_modules/.installed', ['package-lock.json'], () => {
    console.error('Installing dependencies...')
    // Under `npm install --global` or `npm pack --dry-run`, npm hands those settings down to us.
    const here = ['--global=false', '--location=project', '--dry-run=false', '--prefix=.']
    run('npm', ['ci', ...here, '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund'], {
      shell: process.platform === 'win32',
    })
  })
}

// To install a git URL globally, npm links its temporary clone into place and then unpacks over that link.
const { _PACOTE_NO_PREPARE_: fromGit, npm_config_global, npm_config_install_links } = process.env
if (fromGit && npm_config_global === 'true' && npm_config_install_links !== 'true') {
  console.error(
    'npm cannot install a git URL with --global. Run `npm pack URL`, and install the file that it makes.',
  )
  process.exit(1)
}

// As npm's `prepare`, it usually runs just after npm has installed everything itself.
if (!process.argv.includes('--prepare') || !existsSync(compiler)) install()

const sources = readdirSync(join(root, 'src'), { recursive: true })
  .map((file) => join('src', file))
  .filter((file) => statSync(join(root, file)).isFile())
  .sort()

if (process.argv.includes('--rebuild')) rmSync(join(root, 'dist'), { recursive: true, force: true })

whenChanged('dist/.built', ['tsconfig.json', ...sources], () => {
  console.error('Compiling...')
  rmSync(join(root, 'dist'), { recursive: true, force: true })
  run(process.execPath, [compiler])
  chmodSync(join(root, 'dist/cli/main.js'), 0o755)
})
