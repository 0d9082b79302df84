/**
 * - `unavailable`: the store cannot be reached or written. The call may still have taken effect.
 * - `full`: a bound or the disk is exhausted. Nothing was changed.
 * - `format`: the data belongs to a newer release or another secret, or is damaged.
 */
export type StoreProblem = 'unavailable' | 'full' | 'format'

export class StoreError extends Error {
  override readonly name = 'StoreError'
  readonly problem: StoreProblem

  constructor(problem: StoreProblem, message: string, options?: ErrorOptions) {
    super(message, options)
    this.problem = problem
  }
}

export function newerSchema(where: string, found: number, known: number): StoreError {
  return new StoreError(
    'format',
    `${where} has schema version ${found}, but this release knows only up to version ${known}. ` +
      'Run the newer release that wrote it, or start from an empty database.',
  )
}

export function claimsFull(maxClaims: number): StoreError {
  return new StoreError('full', `The store holds its limit of ${maxClaims} replay claims.`)
}
