/**
 * Tells the other workers of a gateway to look at the store now, which they would soon do anyway. A `lane` has work,
 * a `reply` is stored, or a `transaction` has changed.
 */
export interface Nudge {
  readonly port: string
  readonly about: 'lane' | 'reply' | 'transaction'
  readonly key: string
}

export interface Nudges {
  send(nudge: Nudge): void
  /** Returns a function that ends the listening. */
  listen(listener: (nudge: Nudge) => void): () => void
}
