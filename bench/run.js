// `npm run bench -- NAME...` runs those parts, and with no name all of them. docs/performance.md has the methods.
import { cpus } from 'node:os'
import { choose, SHORT, Unmet } from './rig/options.js'

const PARTS = [
  'exchange',
  'contexts',
  'mixed',
  'soak',
  'durable',
  'backlog',
  'attachments',
  'transactions',
  'limits',
]

try {
  const names = choose('benchmark', process.argv.slice(2), PARTS)
  console.log(`Node ${process.version}, ${cpus().length} x ${cpus()[0].model}`)
  if (SHORT) console.log('This is the short form: nothing is warm, so its figures and verdicts mean little.')
  for (const name of names) await (await import(`./parts/${name}.js`)).run()
} catch (error) {
  if (!(error instanceof Unmet)) throw error
  console.error(error.message)
  process.exitCode = 2
}
