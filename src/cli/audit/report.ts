import { writeFileSync } from 'node:fs'
import { formatJson } from '../../audit/index.ts'
import { loadConfig } from '../../gateway/config/load.ts'
import { failing } from '../../gateway/report/findings.ts'
import { reportPage } from '../../gateway/report/page.ts'
import { buildReport } from '../../gateway/report/report.ts'
import type { Period } from '../../gateway/report/traffic.ts'
import { SourceError } from '../../xml/index.ts'
import { counted, print, printable } from '../terminal.ts'
import { ProgressLine } from './progress.ts'
import { reportLines } from './report-text.ts'

interface ReportOptions extends Period {
  json?: boolean
  html?: string
  failOn?: string[]
  progress?: boolean
}

export async function auditReport(file: string, options: ReportOptions): Promise<void> {
  const { json, html, failOn = [], since, until } = options
  const config = loadConfig(file)
  const line = new ProgressLine('Reading', options.progress)
  const report = await buildReport(config, { since, until }, line.update).finally(() => line.clear())
  if (html !== undefined) save(html, reportPage(report))
  if (json) console.log(formatJson(report))
  else
    print(
      html === undefined
        ? reportLines(report)
        : [`Wrote ${html}: ${counted(report.findings.length, 'finding')}.`],
    )

  const failures = failing(report.findings, failOn)
  for (const { kind, port, text } of failures) console.error(printable(`Fails on ${kind}: ${port}: ${text}`))
  if (failures.length > 0) process.exitCode = 1
}

function save(file: string, page: Buffer): void {
  try {
    writeFileSync(file, page)
  } catch (error) {
    const problem = `the report cannot be written: ${(error as Error).message}`
    throw new SourceError({ file }, problem, 'name a file in a folder that you can write to')
  }
}
