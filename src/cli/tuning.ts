import { setFlagsFromString } from 'node:v8'

/** For a process that serves calls. */
export function tuneForCalls(): void {
  // Little survives an exchange, so waking other threads to collect it costs more CPU than it saves.
  setFlagsFromString('--no-parallel-scavenge')
  // A burst of calls in flight would otherwise make V8 put every later message's tree straight into old space.
  setFlagsFromString('--no-allocation-site-pretenuring')
  // By default the heap may grow to four times what is live between full collections. With much less
  // than twice, large messages set off so many of those that they cost half as much CPU again.
  setFlagsFromString('--heap-growing-percent=100')
}

/** For the primary process of several, which does little. */
export function tuneForSize(): void {
  setFlagsFromString('--semi-space-growth-factor=1')
}
