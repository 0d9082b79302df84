// Sets of message numbers, as sorted ranges that neither touch nor overlap.

export type Range = readonly [lower: number, upper: number]
export type Ranges = readonly Range[]

export const includes = (ranges: Ranges, number: number) =>
  ranges.some(([lower, upper]) => lower <= number && number <= upper)

export const highest = (ranges: Ranges) => ranges.at(-1)?.[1] ?? 0

/** How far the numbers run from 1 without a gap. */
export const unbroken = ([first]: Ranges) => (first?.[0] === 1 ? first[1] : 0)

/** `ranges` may be in any order, and overlap. */
export function normalised(ranges: Ranges): Ranges {
  const result: [number, number][] = []
  for (const [lower, upper] of ranges.toSorted((a, b) => a[0] - b[0])) {
    const last = result.at(-1)
    if (last && lower <= last[1] + 1) last[1] = Math.max(last[1], upper)
    else result.push([lower, upper])
  }
  return result
}

export const withNumber = (ranges: Ranges, number: number) => normalised([...ranges, [number, number]])

/** What is missing below the highest number. */
export function gapsIn(ranges: Ranges): Ranges {
  return ranges
    .map(([lower], at): Range => [(ranges[at - 1]?.[1] ?? 0) + 1, lower - 1])
    .filter(([lower, upper]) => lower <= upper)
}
