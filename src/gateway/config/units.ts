// Durations and sizes. Every command loads this, so it must not bring in zod.

export function quantity(units: Readonly<Record<string, number>>) {
  return (value: string) => {
    const [, amount, unit = ''] = /^(\d+(?:\.\d+)?)\s*([a-z]*)$/i.exec(value) ?? []
    if (value === '0') return 0
    const factor = Object.hasOwn(units, unit.toLowerCase()) ? units[unit.toLowerCase()] : undefined
    return amount && factor ? Math.round(Number(amount) * factor) : undefined
  }
}

export const MILLISECONDS = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 }
export const BYTES = { '': 1, b: 1, kb: 1e3, mb: 1e6, kib: 2 ** 10, mib: 2 ** 20, gb: 1e9, gib: 2 ** 30 }

export const readDuration = quantity(MILLISECONDS)
