import { checkChanges } from '../dist/store/input.js'

const nameOf = (space, key) => `${space}\n${key}`

/** A store that can be put back to an earlier state. It knows no replay, so that a replay hides no other verdict. */
export class RewindingStore {
  provider = 'memory'
  #entries = new Map()
  #shared = false

  save() {
    this.#shared = true
    return this.#entries
  }

  restore(entries) {
    this.#entries = entries
    this.#shared = true
  }

  async claim() {
    return true
  }

  async get(space, key) {
    return this.#entries.get(nameOf(space, key))
  }

  async write(changes) {
    checkChanges(changes)
    const versionOf = ({ space, key }) => this.#entries.get(nameOf(space, key))?.version ?? 0
    if (changes.some((one) => one.ifVersion !== undefined && one.ifVersion !== versionOf(one))) return false
    if (this.#shared) this.#entries = new Map(this.#entries)
    this.#shared = false
    for (const change of changes) {
      const { space, key, value, expires, owner = '' } = change
      const entry = { space, key, value, expires, owner, version: versionOf(change) + 1 }
      if (change.delete) this.#entries.delete(nameOf(space, key))
      else this.#entries.set(nameOf(space, key), entry)
    }
    return true
  }

  async list(space, { prefix = '', owner, after = '', limit } = {}) {
    return [...this.#entries.values()]
      .filter((one) => one.space === space && (owner ?? one.owner) === one.owner)
      .filter(({ key }) => key.startsWith(prefix) && key > after)
      .sort((a, b) => (a.key < b.key ? -1 : 1))
      .slice(0, limit)
  }

  async count(space, owner) {
    return (await this.list(space, { owner })).length
  }

  async size(space) {
    return (await this.list(space)).reduce((sum, { value }) => sum + value.length, 0)
  }

  async ping() {}
}
