import type { ChildProcess } from 'node:child_process'

/**
 * node:cluster keeps a connection open until the worker that it went to says that it has it, and so for ever if that
 * worker dies first. This closes it, so that its caller fails at once. A worker has one such for each listener.
 */
export function closeHandoversAtCrash(child: ChildProcess): void {
  const last = new Map<unknown, { close?(): void }>()
  const { send } = child
  child.send = (message: { key?: unknown }, ...rest: unknown[]) => {
    const [handle] = rest
    if (typeof handle === 'object' && handle !== null) last.set(message.key, handle)
    return Reflect.apply(send, child, [message, ...rest])
  }
  child.once('exit', (code) => {
    if (code !== 0) for (const handle of last.values()) handle.close?.()
  })
}
