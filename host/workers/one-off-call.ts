import { deferred, onAbort } from '../../shared/base/async.js'
import { BusError } from '../../shared/base/bus-error.js'
import { type Address, parseMethodName } from '../../shared/contract/address.js'
import { type CallDefaults, checkCallDefaults } from '../../shared/contract/contract.js'
import type { CallOptions } from '../../shared/contract/types.js'
import type { Core } from '../../shared/peer/core.js'
import { CALL } from '../../shared/protocol/frames.js'
import { startCall } from '../../shared/rpc/outgoing/call.js'
import { retryDelayMs } from '../../shared/rpc/outgoing/retry.js'
import { codeOf, fromCall } from '../../shared/values/failure.js'
import { type Packed, pack } from '../../shared/values/pack.js'
import type { WorkerOptions } from './options.js'
import type { Supervisor } from './supervisor.js'

export type OneOffOptions = Pick<CallOptions, 'signal' | 'timeoutMs' | 'retry' | 'onProgress'> &
  Pick<WorkerOptions, 'name' | 'args' | 'grant' | 'errorsAreFatal'>

/** A cancelled job's time to clean up before it is killed. */
const ABORT_MS = 250

/** One call in a process of its own. Whatever is wrong with the call throws before there is a process. */
export class OneOffCall {
  readonly address: Address
  private readonly method: string
  private readonly value: Packed
  private startedAt = 0
  private declared: CallDefaults | undefined

  constructor(
    private readonly core: Core,
    private readonly name: string,
    params: unknown,
    private readonly options: OneOffOptions,
    private readonly hostStopped: AbortSignal,
  ) {
    ;[this.address, this.method] = parseMethodName(name)
    this.value = pack(params, core.limits, { root: 'params' })
    checkCallDefaults(options)
    if (options.signal?.aborted) throw fromCall(this.cancelled())
  }

  /** Each attempt gets a worker of its own, which has ended by the time that it is given to `forget`. */
  async run(spawn: () => Supervisor, forget: (worker: Supervisor) => void): Promise<unknown> {
    for (let attempts = 1; ; attempts++) {
      const worker = spawn()
      try {
        return await this.attemptIn(worker).finally(() => forget(worker))
      } catch (error) {
        const delayMs = retryDelayMs(this.options.retry ?? this.declared?.retry, attempts, error)
        if (delayMs === undefined || this.options.signal?.aborted) throw error
        await this.pause(delayMs)
      }
    }
  }

  private async attemptIn(worker: Supervisor): Promise<unknown> {
    this.startedAt = this.core.clock.now()
    let crash: Error | undefined
    worker.on('exit', ({ error }) => {
      crash = error
    })
    try {
      await this.whenReady(worker)
      const result = await this.call(worker)
      await worker.stop()
      return result
    } catch (error) {
      const code = codeOf(error)
      await this.core.clock.within(code === 'CANCELLED' || code === 'TIMEOUT' ? ABORT_MS : Infinity, worker.stop())
      await worker.kill()
      throw fromCall((code === 'PEER_GONE' && crash) || error)
    }
  }

  private cancelled(): BusError {
    return new BusError('CANCELLED', `${this.name} was cancelled.`, { cause: this.options.signal?.reason })
  }

  private late(timeoutMs: number): BusError {
    const problem = `${this.name} got no answer in ${timeoutMs} ms, which includes the start of its process.`
    return new BusError('TIMEOUT', `${problem} Raise timeoutMs if it needs longer.`)
  }

  private async pause(ms: number): Promise<void> {
    const { signal } = this.options
    const cutShort = deferred()
    const unlistens = [signal, this.hostStopped].map((each) => onAbort(each, cutShort.resolve))
    await this.core.clock.within(ms, cutShort.promise)
    for (const unlisten of unlistens) unlisten()
    if (signal?.aborted) throw fromCall(this.cancelled())
  }

  private whenReady(worker: Supervisor): Promise<void> {
    const { signal } = this.options
    const timeoutMs = this.options.timeoutMs ?? Infinity
    const { promise, resolve, reject } = deferred()
    const unlisten = onAbort(signal, () => reject(this.cancelled()))
    const cancelDeadline = this.core.clock.after(timeoutMs, () => reject(this.late(timeoutMs)))
    worker.ready.then(resolve, reject)
    return promise.finally(unlisten).finally(cancelDeadline)
  }

  private async call({ group }: Supervisor): Promise<unknown> {
    const { core, address, method, value, options } = this
    const { signal, onProgress } = options
    const [session] = group.members
    if (!session) throw new BusError('PEER_GONE', `The process for ${this.name} ended before the call.`)
    this.declared = session.instances.get(address)?.entry.members?.get(method)
    const allowedMs = options.timeoutMs ?? this.declared?.timeoutMs ?? core.limits.timeoutMs
    const leftMs = (): number => Math.ceil(allowedMs - (core.clock.now() - this.startedAt))
    const timeoutMs = leftMs()
    if (timeoutMs <= 0) throw this.late(allowedMs)
    const extra = onProgress && { progress: true }
    const request = { kind: CALL, address, method, value, extra, link: session.link } as const
    return startCall(core, request, { signal, onProgress, timeoutMs }).catch((error) => {
      throw codeOf(error) === 'TIMEOUT' && leftMs() <= 0 ? this.late(allowedMs) : error
    })
  }
}
