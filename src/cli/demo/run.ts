import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, relative } from 'node:path'
import { readRecords, type StoredRecord } from '../../audit/index.ts'
import { startBackends } from '../../backends/index.ts'
import { loadConfig } from '../../gateway/config/load.ts'
import { type Gateway, startGateway } from '../../gateway/gateway.ts'
import { packagePath } from '../../paths.ts'
import { indent, print, printable, untilStopped } from '../terminal.ts'
import { ensureDemoKeys } from './keys.ts'
import { SCENARIOS, type Stage, type Step } from './steps.ts'
import { Wire } from './wire.ts'

const CONFIG = packagePath('examples', 'gateway.yaml')
const ANY_PORT = '127.0.0.1:0'

export async function demo({ once = false }: { once?: boolean }): Promise<void> {
  // A single walk takes free ports and leaves nothing behind, so it can run beside a demo that is up.
  const scratch = once ? mkdtempSync(join(tmpdir(), 'soapgate-demo-')) : undefined
  const data = scratch ?? packagePath('examples', 'data')
  const certs = scratch ? join(scratch, 'certs') : packagePath('certs')
  if (ensureDemoKeys(certs) && !once) print([`Made demo keys in ${shown(certs)}.`, ''])

  let gateway: Gateway | undefined
  const wire = new Wire()
  const backends = await startBackends({
    port: 0,
    dataDirectory: join(data, 'backends'),
    jwksUrl: () => `${gateway?.urls.admin}/jwks.json`,
  })
  try {
    const listeners = once ? { DEMO_PUBLIC: ANY_PORT, DEMO_INTERNAL: ANY_PORT, DEMO_ADMIN: ANY_PORT } : {}
    const environment = {
      ...listeners,
      DEMO_DATA: data,
      DEMO_CERTS: certs,
      DEMO_BACKENDS: backends.url,
      DEMO_PARTNER: await wire.open(),
    }
    gateway = await startGateway(loadConfig(CONFIG, environment))
    const stopped = once ? undefined : untilStopped()
    wire.target = gateway.urls.public
    const failures = await walk(
      { wire, publicUrl: gateway.urls.public, internalUrl: gateway.urls.internal ?? '' },
      join(data, 'audit'),
    )
    if (failures > 0) process.exitCode = 1
    print([
      failures > 0
        ? `${failures} of the steps did not give the expected result.`
        : 'Every step gave its expected result.',
      '',
    ])
    // Not folded, so that each command can be pasted.
    console.log(thingsToTry(once).map(printable).join('\n'))
    await stopped
  } finally {
    await gateway?.close()
    await backends.close()
    wire.close()
    if (scratch) rmSync(scratch, { recursive: true, force: true })
  }
}

async function walk(stage: Stage, auditDirectory: string): Promise<number> {
  let failures = 0
  for (const [scenario, steps] of Object.entries(SCENARIOS)) {
    print([scenario])
    for (const step of steps) {
      const { auditId, shown } = await step.run(stage)
      let record: StoredRecord | undefined
      for await (record of readRecords(auditDirectory, { id: auditId || 'none' })) break
      const expected =
        shown !== undefined && record?.verdict === step.verdict && record.code === (step.code ?? null)
      if (!expected) failures++
      print(indent(describeStep(step, record, shown, expected)))
    }
    print([''])
  }
  return failures
}

function describeStep(
  { title }: Step,
  record: StoredRecord | undefined,
  shown: string | undefined,
  expected: boolean,
): string[] {
  const details = [record?.reason ?? `caller: ${record?.subject}`, ...(shown?.split('\n') ?? [])]
  return [
    `${(record?.verdict ?? 'no record').padEnd(9)} ${title}${expected ? '' : '  <-- NOT AS EXPECTED'}`,
    ...details.map((line) => `${' '.repeat(12)}${line}`),
  ]
}

/** A path as it would be typed in a shell in the current folder. */
function shown(path: string): string {
  const near = relative(process.cwd(), path)
  const text = near.startsWith('..') ? path : near
  return /^[\w./@-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`
}

function thingsToTry(once: boolean): string[] {
  const request = shown(packagePath('examples', 'car-parts', 'request-inventory-list.xml'))
  return [
    once
      ? 'Without --once, the demo stays up on ports 8080 to 8082. Then try:'
      : 'The gateway is up on ports 8080 to 8082 (Ctrl-C stops it). Try:',
    ...indent([
      `curl -s -H 'Content-Type: text/xml' --data-binary @${request} http://127.0.0.1:8081/supplier/inventory-svc`,
      "curl -s 'http://127.0.0.1:8080/inventory-svc?wsdl'",
      `node ${shown(packagePath('dist', 'cli', 'main.js'))} audit log ${shown(CONFIG)}`,
    ]),
  ]
}
