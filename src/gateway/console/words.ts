// Numbers, times and places, as the console writes them.
import { dirname, relative, sep } from 'node:path'
import { packagePath } from '../../paths.ts'
import { describePlace, type Place } from '../../xml/index.ts'
import type { Config } from '../config/load.ts'

export const number = (value: number) => value.toLocaleString('en-US')

export const counted = (count: number, noun: string) => `${number(count)} ${noun}${count === 1 ? '' : 's'}`

export function duration(ms: number | undefined): string {
  if (ms === undefined) return '–'
  const [value, unit] = ms < 1000 ? [ms, 'ms'] : [ms / 1000, 's']
  return `${Number(value.toFixed(value < 10 ? 1 : 0))} ${unit}`
}

const UNITS = [
  ['year', 365 * 86_400_000],
  ['day', 86_400_000],
  ['hour', 3_600_000],
  ['minute', 60_000],
] as const

export function span(ms: number): string {
  const [unit, size] = UNITS.find(([, size]) => ms >= 2 * size) ?? ['second', 1000]
  return counted(Math.round(ms / size), unit)
}

export function fromNow(time: number, now: number): string {
  if (Math.abs(time - now) < 1000) return 'now'
  return time > now ? `in ${span(time - now)}` : `${span(now - time)} ago`
}

export const utc = (time: number) => new Date(time).toISOString().slice(0, 19).replace('T', ' ')

/** Without its query, which may hold a secret. */
export const address = (url: string) => url.replace(/[?#].*/s, '')

export function where({ file, line }: Place, config: Config): string {
  const library = packagePath('policies') + sep
  return describePlace({
    line,
    file: file.startsWith(library)
      ? `bundled ${file.slice(library.length)}`
      : relative(dirname(config.file), file),
  })
}
