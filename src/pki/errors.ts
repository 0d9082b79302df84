/** A key, certificate or revocation list that cannot be used, with what to do about it. */
export class PkiError extends Error {
  override readonly name = 'PkiError'
  readonly problem: string
  readonly fix: string

  constructor(problem: string, fix: string) {
    super(problem)
    this.problem = problem
    this.fix = fix
  }
}

/** Runs a decoder. A failure that it has not explained itself becomes `problem`, followed by the cause. */
export function decoding<T>(problem: string, fix: string, decode: () => T): T {
  try {
    return decode()
  } catch (error) {
    if (error instanceof PkiError) throw error
    throw new PkiError(`${problem} (${(error as Error).message.replace(/\.$/, '')})`, fix)
  }
}

/** A time as it appears in messages to the operator. */
export function describeTime(time: number): string {
  return new Date(time).toISOString().replace('.000Z', 'Z')
}
