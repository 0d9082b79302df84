export type XmlProblem = 'malformed' | 'encoding' | 'doctype' | 'limit'

/** Input that is not acceptable XML. `line` and `column` count from 1, and are 0 where unknown. */
export class XmlError extends Error {
  override readonly name = 'XmlError'
  readonly problem: XmlProblem
  readonly line: number
  readonly column: number

  constructor(problem: XmlProblem, message: string, line = 0, column = 0) {
    super(message)
    this.problem = problem
    this.line = line
    this.column = column
  }
}

/** A place in a file that the operator wrote: a config, a policy or a WSDL. */
export interface Place {
  readonly file: string
  readonly line?: number
}

export function describePlace({ file, line }: Place): string {
  return line ? `${file}:${line}` : file
}

/** A mistake in a file that the operator wrote. The message names the file, the line and the fix. */
export class SourceError extends Error {
  override readonly name = 'SourceError'
  readonly place: Place
  readonly problem: string
  readonly fix: string

  constructor(place: Place, problem: string, fix: string) {
    super(`${describePlace(place)}: ${problem}\n  Fix: ${fix}`)
    this.place = place
    this.problem = problem
    this.fix = fix
  }
}
