// One worker process, as the primary sees it.
import cluster from 'node:cluster'
import { Channel } from './channel.ts'
import { closeHandoversAtCrash } from './handovers.ts'
import type { PrimaryApi, WorkerApi } from './protocol.ts'

/** For a step of a start or a reload, behind which all other such steps wait. */
const STEP_MS = 60_000

export type Services = Omit<PrimaryApi, 'awake' | 'leaving'>

export class Member {
  readonly pid: number | undefined
  readonly channel: Channel<WorkerApi>
  /** Resolves once it hears calls, or has ended. */
  readonly awake: Promise<unknown>
  /** Resolves to how it ended. */
  readonly ended: Promise<string>
  state: 'starting' | 'serving' | 'leaving' | 'ended' = 'starting'
  private readonly worker = cluster.fork()

  constructor(servicesFor: (member: Member) => Services) {
    const { worker } = this
    let awake = () => {}
    const leaving = () => {
      if (this.state !== 'ended') this.state = 'leaving'
    }
    this.pid = worker.process.pid
    closeHandoversAtCrash(worker.process)
    this.ended = new Promise<string>((resolve) => {
      worker.once('exit', (code, signal) => resolve(signal ?? `exit code ${code}`))
      // One that could not be spawned has no exit. Any other error is a failed message to one that is ending.
      worker.on('error', ({ message }) => this.pid === undefined && resolve(message))
    }).then((how) => {
      this.state = 'ended'
      this.channel.close(`a worker has ended (${how})`)
      return how
    })
    this.awake = Promise.race([new Promise<void>((resolve) => (awake = resolve)), this.ended])
    this.channel = new Channel(this.pid === undefined ? NOWHERE : worker, {
      ...servicesFor(this),
      awake,
      leaving,
    })
  }

  /** A worker that hangs in the step is killed, which ends the step. */
  step<T>(step: Promise<T>): Promise<T> {
    const timer = setTimeout(() => this.kill(), STEP_MS)
    return step.finally(() => clearTimeout(timer))
  }

  kill(): void {
    if (this.state === 'ended') return
    this.state = 'leaving'
    this.worker.process.kill('SIGKILL')
  }

  async stop(): Promise<void> {
    // One that has not been started holds nothing.
    if (this.state === 'starting') this.kill()
    else this.channel.tell('stop')
    await this.ended
  }
}

const NOWHERE = {
  send: (_: unknown, done: (error: Error) => void) => done(new Error('a worker could not be spawned')),
  on() {},
}
