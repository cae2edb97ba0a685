import type { Launched, LaunchRequest } from '../host/workers/api/worker.js'
import { attempt, soon } from '../shared/base/async.js'
import { messageOf } from '../shared/base/bus-error.js'
import type { ClockOptions } from '../shared/base/clock.js'
import type { AnyService } from '../shared/peer/api.js'
import type { PlainFunctions } from '../shared/peer/worker/functions.js'
import { WorkerPeer } from '../shared/peer/worker/worker-peer.js'
import { duplicate } from '../shared/values/pack.js'
import { sever } from './sever.js'

/** Stands for a worker's entry file. It runs once for each process, and is given that process's `serve` and `serveFunctions`. */
export type TestEntry = (
  serve: <Args = unknown>(...services: AnyService[]) => WorkerPeer<Args>,
  serveFunctions: <F extends object>(functions: F) => F,
) => unknown

let lastPid = 0

/** A worker's process, in memory. */
export class TestProcess implements Launched {
  /** Past any real pid, so that a test can never signal a real process with it. */
  readonly pid: number = 2 ** 31 + ++lastPid
  private peer: WorkerPeer | undefined
  private hasExited = false

  constructor(
    entry: TestEntry,
    private readonly request: LaunchRequest,
    private readonly clock: ClockOptions | undefined,
  ) {
    const fail = (error: unknown): void => {
      if (this.peer) return void this.peer.reportUncaught(error)
      request.onOutput('stderr', `Error: ${messageOf(error)}`)
      this.exit(1)
    }
    soon(
      () =>
        this.hasExited ||
        attempt(
          () => entry(this.serve as never, this.serveFunctions),
          () => {},
          fail,
        ),
    )
  }

  kill(): void {
    this.exit(9)
  }

  private readonly serve = (...services: AnyService[]): WorkerPeer => {
    const { port, args } = this.request
    const packed = duplicate(args)
    this.peer ??= new WorkerPeer({
      dial: (link) => link.plug(port),
      args: () => ({ packed }),
      afterEntry: soon,
      exit: () => this.exit(0),
      clock: this.clock,
    })
    this.peer.serve(services)
    return this.peer
  }

  private readonly serveFunctions = <F extends object>(functions: F): F => {
    this.serve().serveFunctions(functions as PlainFunctions)
    return functions
  }

  private exit(code: number): void {
    if (this.hasExited) return
    this.hasExited = true
    if (this.peer) sever(this.peer.endpoint.links, 'This process has ended.')
    this.request.port.close()
    soon(() => this.request.onExit(code))
  }
}
