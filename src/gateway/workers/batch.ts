/** Gathers items, so that many cost one message between processes. */
export class Batch<Item> {
  private readonly send: (items: Item[]) => void
  private readonly waitMs: number
  private items: Item[] = []

  /** With no `waitMs`, it gathers for one turn of the event loop. */
  constructor(send: (items: Item[]) => void, waitMs = 0) {
    this.send = send
    this.waitMs = waitMs
  }

  add(item: Item): void {
    if (this.items.push(item) > 1) return
    if (this.waitMs > 0) setTimeout(() => this.flush(), this.waitMs).unref()
    else setImmediate(() => this.flush())
  }

  flush(): void {
    const { items } = this
    this.items = []
    if (items.length > 0) this.send(items)
  }
}
