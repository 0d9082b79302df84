/** Text from a file or a message, with the characters that could steer a terminal written as escapes. */
export function printable(text: string): string {
  return text.replace(
    /[^\n\P{Cc}]|\p{Bidi_Control}/gu,
    (one) => `\\u${one.charCodeAt(0).toString(16).padStart(4, '0')}`,
  )
}

export function print(lines: readonly string[]): void {
  console.log(printable(lines.join('\n')))
}

export const indent = (lines: readonly string[]) => lines.map((line) => `  ${line}`)

/** Resolves at the first SIGINT or SIGTERM. A second one ends the process at once, as it would by default. */
export function untilStopped(): Promise<void> {
  return new Promise((resolve) => {
    const stop = () => {
      process.off('SIGINT', stop).off('SIGTERM', stop)
      resolve()
    }
    process.on('SIGINT', stop).on('SIGTERM', stop)
  })
}
