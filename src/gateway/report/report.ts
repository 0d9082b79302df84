// What a config enforces, what the log says has happened under it, and what deserves attention.
import { join } from 'node:path'
import type { Progress } from '../../audit/index.ts'
import type { Config } from '../config/load.ts'
import { type Finding, findingsFor } from './findings.ts'
import { readOverrides } from './overrides.ts'
import { type PortReport, reportOnPort } from './policies.ts'
import { countTraffic, type Period, type Traffic } from './traffic.ts'

export interface Report {
  readonly config: string
  readonly time: string
  /** The worst first. */
  readonly findings: readonly Finding[]
  readonly traffic: Traffic
  readonly ports: readonly PortReport[]
}

export async function buildReport(config: Config, period: Period, progress?: Progress): Promise<Report> {
  const now = Date.now()
  const overridesOf = readOverrides(config.file)
  const traffic = await countTraffic(join(config.dataDirectory, 'audit'), period, progress)
  return {
    config: config.file,
    time: new Date(now).toISOString(),
    findings: findingsFor(config.ports, traffic, now),
    traffic,
    ports: config.ports.map((port) => reportOnPort(port, overridesOf(port.name), config.file)),
  }
}
