/** The names that `wanted` may be a slip for, likeliest first. */
export function nearMatches(wanted: string, names: readonly string[]): string[] {
  const target = wanted.toLowerCase()
  const tolerance = target.length > 4 ? 2 : 1
  return names
    .map((name) => {
      const whole = name.toLowerCase()
      const last = whole.slice(whole.lastIndexOf('/') + 1)
      const edits = Math.min(editDistance(target, whole), editDistance(target, last))
      return { name, edits, near: edits <= tolerance || (target.length > 2 && last.startsWith(target)) }
    })
    .filter(({ near }) => near)
    .sort((a, b) => a.edits - b.edits)
    .slice(0, 3)
    .map(({ name }) => name)
}

function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, at) => at)
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1]
    for (let j = 0; j < b.length; j++) {
      const replace = (row[j] as number) + (a[i] === b[j] ? 0 : 1)
      next.push(Math.min(replace, (row[j + 1] as number) + 1, (next[j] as number) + 1))
    }
    row = next
  }
  return row[b.length] as number
}
