const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1]

/** Each round gives its own ratio, since a shared machine's speed changes from one round to the next. */
export const medianRatio = (above, below) => median(above.map((value, round) => value / below[round]))

export const printRow = (name, figure, note) =>
  console.log(`${name.padEnd(40)}${figure.padStart(9)}   ${note}`)

/** `rows` are pairs of a name and its rounds' figures. */
export function printSamples(title, unit, rows, digits) {
  console.log()
  printRow(title, unit, 'range')
  for (const [name, values] of rows) {
    const range = `${Math.min(...values).toFixed(digits)} to ${Math.max(...values).toFixed(digits)}`
    printRow(name, median(values).toFixed(digits), range)
  }
}

/** Each has a target of `most` or of `least`. */
export function printRatios(ratios) {
  console.log()
  printRow('Ratio', 'found', 'target')
  for (const { name, found, most, least } of ratios) {
    const [target, met] = most ? [`at most ${most}`, found <= most] : [`at least ${least}`, found >= least]
    printRow(name, found.toFixed(2), `${target}: ${met ? 'met' : 'MISSED'}`)
  }
}
