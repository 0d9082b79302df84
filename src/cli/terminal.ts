const WIDTH = 100

/** One line of text from a file or a message, with the characters that could steer a terminal as escapes. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu,
    (one) => `\\u${one.charCodeAt(0).toString(16).padStart(4, '0')}`,
  )
}

/** The same for text whose line breaks are our own. */
export const printableLines = (text: string) => text.split('\n').map(printable).join('\n')

/** Breaks a long line between words. It goes on under its last column, or else a little further in. */
export function fold(line: string): string[] {
  const margin = /^ */.exec(line)?.[0].length ?? 0
  const column = /^ *\S.{0,36}? {2,}/.exec(line)?.[0].length
  const [first, ...words] = line.slice(column ?? margin).split(' ')
  const lines: string[] = []
  let current = line.slice(0, column ?? margin) + first
  for (const word of words) {
    if (current.length + 1 + word.length <= WIDTH) {
      current += ` ${word}`
    } else {
      lines.push(current)
      current = ' '.repeat(column ?? margin + 4) + word
    }
  }
  return [...lines, current]
}

export function print(lines: readonly string[]): void {
  console.log(lines.map(printable).flatMap(fold).join('\n'))
}

export const counted = (count: number, noun: string) => `${count} ${noun}${count === 1 ? '' : 's'}`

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
