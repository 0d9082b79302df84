// Calls in both directions between the primary process and one worker.

/** A worker or the primary process, as the other sees it. */
interface Wire {
  send(message: Message, done: (error: Error | null) => void): unknown
  on(event: 'message', listener: (message: Message) => void): unknown
}

type Call = { call: string; args: unknown[]; id?: number }
type Answer = { answer: number; value?: unknown; failure?: string }
type Message = Call | Answer

type Api<T> = { [Name in keyof T]: (...args: never[]) => unknown }

export class Channel<Theirs extends Api<Theirs>> {
  private readonly wire: Wire
  private readonly waiting = new Map<number, { resolve(value: never): void; reject(error: Error): void }>()
  private lastId = 0

  constructor(wire: Wire, ours: object) {
    this.wire = wire
    wire.on('message', (message) => {
      // Code that Node's --import has put into the process may send messages of its own.
      if (typeof message !== 'object' || message === null) return
      if ('answer' in message) this.settle(message)
      else if (Object.hasOwn(ours, message.call)) void this.serve(ours, message)
    })
  }

  /** Rejects if the other side throws or has gone. */
  ask<Name extends keyof Theirs & string>(
    call: Name,
    ...args: Parameters<Theirs[Name]>
  ): Promise<Awaited<ReturnType<Theirs[Name]>>> {
    const id = ++this.lastId
    return new Promise((resolve, reject) => {
      this.waiting.set(id, { resolve, reject })
      this.wire.send(
        { call, args, id },
        (error) => error && this.settle({ answer: id, failure: error.message }),
      )
    })
  }

  /** For a call that needs no answer, and may be lost with its receiver. */
  tell<Name extends keyof Theirs & string>(call: Name, ...args: Parameters<Theirs[Name]>): void {
    this.wire.send({ call, args }, () => {})
  }

  close(failure: string): void {
    for (const answer of this.waiting.keys()) this.settle({ answer, failure })
  }

  private settle({ answer, value, failure }: Answer): void {
    const call = this.waiting.get(answer)
    this.waiting.delete(answer)
    if (failure === undefined) call?.resolve(value as never)
    else call?.reject(new Error(failure))
  }

  private async serve(ours: object, { call, args, id }: Call): Promise<void> {
    const run = async () => Reflect.get(ours, call)(...args)
    if (id === undefined) return run()
    const outcome = await run().then(
      (value) => ({ value }),
      (error) => ({ failure: error instanceof Error ? (error.stack ?? error.message) : String(error) }),
    )
    this.wire.send({ answer: id, ...outcome }, () => {})
  }
}
