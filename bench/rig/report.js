export const percentile = (values, share) =>
  values.toSorted((a, b) => a - b)[Math.floor(values.length * share)]

export const median = (values) => percentile(values, 0.5)

/** Each round gives its own ratio, since a shared machine's speed changes from one round to the next. */
export const medianRatio = (above, below) => median(above.map((value, round) => value / below[round]))

export const rangeOf = (values, digits) =>
  `${Math.min(...values).toFixed(digits)} to ${Math.max(...values).toFixed(digits)}`

/** `rows` are pairs of a name and its rounds' figures. */
export function printSamples(title, unit, rows, digits) {
  printTable(
    [title, unit, 'Range'],
    rows.map(([name, values]) => [name, median(values).toFixed(digits), rangeOf(values, digits)]),
  )
}

/** Each may have a target of `most` or of `least`. */
export function printRatios(ratios) {
  const verdict = ({ found, most, least }) => {
    if (!most && !least) return ''
    const [target, met] = most ? [`at most ${most}`, found <= most] : [`at least ${least}`, found >= least]
    return `${target}: ${met ? 'met' : 'MISSED'}`
  }
  if (ratios.length > 0)
    printTable(
      ['Ratio', 'Found', 'Target'],
      ratios.map((ratio) => [ratio.name, ratio.found.toFixed(2), verdict(ratio)]),
    )
}

export const printRow = (name, figure, note) =>
  console.log(`${name.padEnd(40)}${figure.padStart(9)}   ${note}`)

/** A Markdown table. */
export function printTable(head, rows) {
  const widths = head.map((_, at) => Math.max(3, ...[head, ...rows].map((row) => row[at].length)))
  const rule = widths.map((width) => '-'.repeat(width))
  console.log()
  for (const row of [head, rule, ...rows])
    console.log(`| ${row.map((cell, at) => cell.padEnd(widths[at])).join(' | ')} |`)
}
