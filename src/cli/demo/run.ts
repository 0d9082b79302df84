import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, relative } from 'node:path'
import { readRecords, type StoredRecord } from '../../audit/index.ts'
import { packagePath } from '../../paths.ts'
import { shellWord } from '../shell.ts'
import { indent, print, printable, untilStopped } from '../terminal.ts'
import { demoHome } from './home.ts'
import { ensureDemoKeys } from './keys.ts'
import { PASSWORD } from './scenarios/federation.ts'
import { scenarios } from './scenarios/index.ts'
import { CONFIG, openStage, SHOP_PORT, type Stage } from './stage.ts'
import type { Step } from './step.ts'

export async function demo({ once = false }: { once?: boolean }): Promise<void> {
  // A single walk takes free ports and leaves nothing behind, so it can run beside a demo that is up.
  const scratch = once ? mkdtempSync(join(tmpdir(), 'soapgate-demo-')) : undefined
  const { data, certs } = scratch ? { data: scratch, certs: join(scratch, 'certs') } : demoHome()
  if (ensureDemoKeys(certs) && !once) print([`Made demo keys in ${shown(certs)}.`, ''])

  let stage: Stage | undefined
  try {
    stage = await openStage({ data, certs, freePorts: once })
    const stopped = once ? undefined : untilStopped()
    const failures = await walk(stage, join(data, 'audit'))
    if (failures > 0) process.exitCode = 1
    print([
      failures > 0
        ? `${failures} of the steps did not give the expected result.`
        : 'Every step gave its expected result.',
      '',
    ])
    // Not folded, so that each command can be pasted.
    console.log(thingsToTry(once, stage).map(printable).join('\n'))
    await stopped
  } finally {
    await stage?.close()
    if (scratch) rmSync(scratch, { recursive: true, force: true })
  }
}

async function walk(stage: Stage, auditDirectory: string): Promise<number> {
  let failures = 0
  for (const [scenario, steps] of Object.entries(scenarios())) {
    print([scenario])
    for (const step of steps) {
      const { auditId, shown } = await step.run(stage)
      let record: StoredRecord | undefined
      for await (record of readRecords(auditDirectory, { id: auditId || 'none' })) break
      const expected =
        shown !== undefined &&
        record?.verdict === step.verdict &&
        record.code === (step.code ?? null) &&
        (step.subject === undefined || record.subject === step.subject)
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
  const details = [record?.reason ?? `caller: ${record?.subject ?? 'anyone'}`, ...(shown?.split('\n') ?? [])]
  return [
    `${(record?.verdict ?? 'no record').padEnd(9)} ${title}${expected ? '' : '  <-- NOT AS EXPECTED'}`,
    ...details.map((line) => `${' '.repeat(12)}${line}`),
  ]
}

/** A path as it would be typed in a shell in the current folder. */
function shown(path: string): string {
  const near = relative(process.cwd(), path)
  return shellWord(near.startsWith('..') ? path : near)
}

function thingsToTry(once: boolean, { shopUrl }: Stage): string[] {
  const request = shown(packagePath('examples', 'car-parts', 'request-inventory-list.xml'))
  const { data, standard } = demoHome()
  // The config would take a relative path as relative to itself.
  const variables = standard ? '' : `DEMO_DATA=${shellWord(data)} `
  return [
    once
      ? 'Without --once, the demo stays up on ports 8080 to 8082. Then try:'
      : 'The gateway is up on ports 8080 to 8082 (Ctrl-C stops it). Try:',
    ...indent([
      `curl -s -H 'Content-Type: text/xml' --data-binary @${request} http://127.0.0.1:8081/supplier/inventory-svc`,
      "curl -s 'http://127.0.0.1:8080/inventory-svc?wsdl'",
      `${variables}node ${shown(packagePath('dist', 'cli', 'main.js'))} audit log ${shown(CONFIG)}`,
    ]),
    `And in a browser, with the password ${PASSWORD}:`,
    ...indent([
      "http://127.0.0.1:8080/supplier/  as sam, the supplier's employee",
      "http://127.0.0.1:8080/dealer/    as alice, the dealer's employee",
    ]),
    "The supply chain's shop needs no password:",
    ...indent([once ? `http://127.0.0.1:${SHOP_PORT}${new URL(shopUrl).pathname}` : shopUrl]),
  ]
}
