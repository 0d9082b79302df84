import { setFlagsFromString } from 'node:v8'

/** For a process that serves calls. */
export function tuneForCalls(): void {
  // Little survives an exchange, so waking other threads to collect it costs more CPU than it saves.
  setFlagsFromString('--no-parallel-scavenge')
}

/** For the primary process of several, which does little. */
export function tuneForSize(): void {
  setFlagsFromString('--semi-space-growth-factor=1')
}
