// Phrases that the reasons for refusals share.
import type { Certificate } from '../../pki/index.ts'

const UNITS = [
  ['d', 86_400],
  ['h', 3600],
  ['m', 60],
  ['s', 1],
] as const

/** In its two largest units, such as `2h 5m`. */
export function describeSpan(ms: number): string {
  const seconds = Math.round(Math.abs(ms) / 1000)
  const first = UNITS.findIndex(([, size]) => seconds >= size)
  const [large, small] = first < 0 ? [] : UNITS.slice(first)
  if (!large) return '0s'
  const rest = small ? Math.floor((seconds % large[1]) / small[1]) : 0
  return `${Math.floor(seconds / large[1])}${large[0]}${small && rest > 0 ? ` ${rest}${small[0]}` : ''}`
}

/** The first few items, so that a reason stays short. */
export function listed(items: readonly string[], separator = ', ', most = 3): string {
  const more = items.length > most ? ` and ${items.length - most} more` : ''
  return items.slice(0, most).join(separator) + more
}

/** With what tells a renewed certificate from the old one. */
export const describeCertificate = ({ subject, serial, thumbprint }: Certificate) =>
  `"${subject}" (serial ${serial}, thumbprint ${thumbprint.toString('hex')})`
