// `npm run bench -- NAME...` runs those parts, and with no name all of them. docs/performance.md has the methods.
import { cpus } from 'node:os'

const PARTS = ['exchange', 'durable', 'backlog', 'attachments', 'transactions', 'limits']

const names = process.argv.slice(2)
const unknown = names.find((name) => !PARTS.includes(name))
if (unknown !== undefined) {
  console.error(`There is no benchmark "${unknown}". Use one of: ${PARTS.join(', ')}.`)
  process.exit(2)
}

console.log(`Node ${process.version}, ${cpus().length} x ${cpus()[0].model}`)
for (const name of names.length > 0 ? names : PARTS) await (await import(`./${name}.js`)).run()
