/** One pack that a customer wants, with what the checks need to know of its order. */
export interface WantedPack {
  readonly code: string
  readonly model: string
  /** The other packs that are wanted for the same machine. */
  readonly others: readonly string[]
  readonly country: string
  /** Days since the machine was bought; 0 for one that is bought with the pack. */
  readonly machineAge: number
}

export interface Check {
  /** As the reply names it. */
  readonly name: string
  /** Says why the pack cannot be sold, or nothing if it can. */
  problemWith(pack: WantedPack): string | undefined
}
