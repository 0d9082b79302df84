/** The choices of one case. They depend on nothing but the seed and the case's number. */
export function randomFor(seed, number) {
  let state = Math.imul(seed ^ 0x5bd1e995, 0x2c1b3c6d) ^ Math.imul(number + 1, 0x297a2d39)
  const next = () => {
    state = (state + 0x9e3779b9) | 0
    let mixed = Math.imul(state ^ (state >>> 16), 0x21f0aaad)
    mixed = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97)
    return ((mixed ^ (mixed >>> 15)) >>> 0) / 2 ** 32
  }
  const below = (count) => Math.floor(next() * count)
  return {
    below,
    chance: (share) => next() < share,
    pick: (items) => items[below(items.length)],
    /** `table` has pairs of a weight and an item. */
    weighted(table) {
      let left = next() * table.reduce((sum, [weight]) => sum + weight, 0)
      for (const [weight, item] of table) {
        left -= weight
        if (left < 0) return item
      }
      return table[0][1]
    },
  }
}
