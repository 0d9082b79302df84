/** An amount in whole hundredths. It is a bigint so that it can never be mixed with a binary fraction. */
export type Cents = bigint

// Thirteen digits and two more stay exact as a JavaScript number, which is how SQLite hands integers over.
const AMOUNT = /^\+?(?=\.?\d)(\d{0,13})(?:\.(\d{0,2})0*)?$/

/** Reads an `xsd:decimal` that is not negative. A fraction of a cent is refused, never rounded. */
export function parseMoney(text: string): Cents | undefined {
  const match = AMOUNT.exec(text)
  return match ? BigInt(`${match[1]}${(match[2] ?? '').padEnd(2, '0')}`) : undefined
}

export function formatMoney(amount: Cents): string {
  if (amount < 0n) return `-${formatMoney(-amount)}`
  return `${amount / 100n}.${String(amount % 100n).padStart(2, '0')}`
}

export function sum(amounts: readonly Cents[]): Cents {
  return amounts.reduce((total, amount) => total + amount, 0n)
}
