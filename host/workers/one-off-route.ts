import { noop, onAbort } from '../../shared/base/async.js'
import { BusError } from '../../shared/base/bus-error.js'
import type { Address } from '../../shared/contract/address.js'
import type { Environment } from '../../shared/protocol/environment.js'
import type { OutgoingRequest, RequestRoute } from '../../shared/rpc/outgoing/request.js'
import type { Reservation } from '../../shared/rpc/outgoing/spec.js'
import { codeOf, fromCall } from '../../shared/values/failure.js'
import { copyOf } from '../directory/resolve.js'
import type { Supervisor } from './supervisor.js'

interface OneOffWorkers {
  spawn(address: Address): Supervisor
  /** The worker has ended. */
  forget(worker: Supervisor): void
  readonly hostStopped: AbortSignal
}

/** A cancelled call's time to clean up. Its handler may be blocking the process, which then can't say so. */
const ABORT_MS = 250

/** The route of `host.run`: each attempt gets a process of its own, which ends with the attempt. */
export class OneOffRoute implements RequestRoute {
  /** Resolves once the last attempt's process has ended. */
  private ended: Promise<unknown> | undefined
  private crash: Error | undefined
  private stopWatchingHost = noop

  constructor(
    private readonly env: Environment,
    private readonly workers: OneOffWorkers,
  ) {}

  advance(request: OutgoingRequest): void {
    // Until the process has said what deadline its method has, only the caller's own applies.
    request.awaitDefaults()
    const pending: Reservation = { release: noop }
    const start = (): void => {
      if (request.reservation !== pending) return
      try {
        this.startProcess(request)
      } catch (error) {
        request.abort(error)
      }
    }
    request.reservation = pending
    if (this.ended) void this.ended.then(start)
    else start()
  }

  explainDelay(): string {
    return 'That includes the start of its process. Raise timeoutMs if it needs longer.'
  }

  /** Settles as `outcome` does, once the last process has ended. */
  async settle<T>(outcome: Promise<T>): Promise<T> {
    const failure = await outcome.then(noop, (error: unknown) => ({ error }))
    this.stopWatchingHost()
    await this.ended
    // The exit says more than the link's close did.
    if (failure && this.crash && codeOf(failure.error) === 'PEER_GONE') throw fromCall(this.crash)
    return outcome
  }

  private startProcess(request: OutgoingRequest): void {
    const { hostStopped } = this.workers
    const worker = this.workers.spawn(request.address)
    this.crash = undefined
    worker.on('exit', ({ error }) => {
      this.crash = error
    })
    const reservation: Reservation = {
      release: (_answer, error) => {
        this.ended = this.end(worker, codeOf(error))
      },
    }
    request.reservation = reservation
    // The stop ends a call that has a process through that process, and one between two attempts here.
    this.stopWatchingHost()
    this.stopWatchingHost = onAbort(hostStopped, () => {
      if (request.state === 'backoff') request.abort(copyOf(hostStopped.reason as BusError))
    })
    worker.ready.then(
      () => request.reservation === reservation && this.send(request, worker),
      (error) => request.reservation === reservation && request.fail(error),
    )
  }

  private send(request: OutgoingRequest, { group }: Supervisor): void {
    const [session] = group.sessions
    if (!session)
      return request.fail(new BusError('PEER_GONE', `The process for ${request.label} ended before the call.`))
    request.learn({ members: session.instances.get(request.address)?.entry.members })
    if (request.dueAt <= this.env.clock.now()) request.expire()
    else request.sendOn(session.link)
  }

  private async end(worker: Supervisor, code: string | undefined): Promise<void> {
    await this.env.clock.within(code === 'CANCELLED' || code === 'TIMEOUT' ? ABORT_MS : Infinity, worker.stop())
    await worker.kill()
    this.workers.forget(worker)
  }
}
