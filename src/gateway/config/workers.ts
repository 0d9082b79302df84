// The `workers` key. The primary process reads it and nothing else, so this loads little.
import { availableParallelism } from 'node:os'
import { resolve } from 'node:path'
import { SourceError } from '../../xml/errors.ts'
import type { Port } from '../ports/port.ts'
import { ConfigDocument } from './document.ts'

export const MAX_WORKERS = 256

export type WorkersSetting = number | 'auto'

export function readWorkers(value: string): WorkersSetting | undefined {
  if (value === 'auto') return value
  return /^[1-9]\d*$/.test(value) && Number(value) <= MAX_WORKERS ? Number(value) : undefined
}

export const workerCount = (setting: WorkersSetting = 1) =>
  setting === 'auto' ? Math.min(availableParallelism(), MAX_WORKERS) : setting

/** 1 for a value that is wrong, which the whole load then explains. */
export function workersIn(file: string): number {
  const value = new ConfigDocument(resolve(file), process.env).valueAt(['workers'])
  return workerCount(typeof value === 'string' ? readWorkers(value.trim()) : undefined)
}

/** `auto` counts as several even on one core, so that a config that loads on one machine loads on all. */
export function demandSharedState(setting: WorkersSetting | undefined, ports: readonly Port[]): void {
  const apart = ports.find(({ persistence }) => persistence.provider === 'memory')
  if (!apart || (setting ?? 1) === 1) return
  throw new SourceError(
    apart.persistence.place,
    `port "${apart.name}" keeps its state in memory, which workers do not share, so each would accept the same message once`,
    'use "persistence: sqlite" or postgres, or set "workers: 1"',
  )
}
