import { EVERYTHING } from '../../access/access.js'
import { parseMethodName } from '../../access/address.js'
import { rulesOf } from '../../access/grant.js'
import { startCall } from '../../calling/call.js'
import { checkCallDefaults } from '../../contract/contract.js'
import type { CallOptions } from '../../contract/types.js'
import { BusError, quote } from '../../errors/bus-error.js'
import { codeOf, fromCall } from '../../errors/failure.js'
import { CALL } from '../../link/frames.js'
import { noop, onAbort } from '../../support/async.js'
import { pack } from '../../values/pack.js'
import { checkName, type Hub } from '../hub.js'
import { Place } from '../place.js'
import { planOf, type WorkerOptions } from './options.js'
import { Supervisor } from './supervisor.js'
import type { Launch } from './worker.js'

export type JobOptions = Pick<CallOptions, 'signal' | 'timeoutMs' | 'onProgress'> &
  Pick<WorkerOptions, 'name' | 'args' | 'grant'>

/** A cancelled job's time to clean up before it is killed. */
const ABORT_MS = 250

/** The host's workers. */
export class Fleet {
  private readonly workers = new Set<Supervisor>()

  constructor(private readonly hub: Hub) {}

  get all(): Supervisor[] {
    return [...this.workers].filter(({ place }) => this.hub.places.get(place.name) === place)
  }

  spawn(launch: Launch, defaultName: string, options: WorkerOptions, isolated = false): Supervisor {
    const { hub } = this
    const plan = planOf(options)
    const { name = hub.freeName(defaultName), grant } = options
    checkName(name)
    const rules = grant && rulesOf(grant)
    for (const address of plan.serves.keys()) rules?.serve.add(address)
    const place = new Place(name, 'utility', rules ? [rules] : EVERYTHING)
    place.isolated = isolated
    const worker = new Supervisor(hub, place, plan, pack(options.args, hub.core.limits, { root: 'args' }), launch)
    for (const old of this.workers)
      if (old.processes.size === 0 && hub.places.get(old.name) !== old.place) this.workers.delete(old)
    this.workers.add(worker)
    worker.onRevive = (): void => void this.workers.add(worker)
    if (hub.startup.started && !plan.lazy) worker.grow(1)
    return worker
  }

  /** One call in a process of its own, which has ended by the time that this settles. */
  async run(launch: Launch, defaultName: string, name: string, params: unknown, options: JobOptions): Promise<unknown> {
    const { core } = this.hub
    const { signal, onProgress, args, grant } = options
    const [address, method] = parseMethodName(name)
    const value = pack(params, core.limits, { root: 'params' })
    const cancelled = (): BusError => new BusError('CANCELLED', `${name} was cancelled.`, { cause: signal?.reason })
    checkCallDefaults(options)
    if (signal?.aborted) throw fromCall(cancelled())
    const serve = [...(grant?.serve ?? []), address]
    const job = { name: options.name, args, grant: grant && { ...grant, serve }, restart: false }
    const worker = this.spawn(launch, defaultName, job, true)
    const startedAt = core.clock.now()
    let crash: Error | undefined
    worker.on('exit', ({ error }) => {
      crash = error
    })
    const outcome = await (async () => {
      await this.whenReady(worker, options, cancelled)
      const member = [...worker.place.members][0]
      const offer = member?.claims.get(address)?.offer
      if (!member || !offer)
        throw new BusError(
          'METHOD_NOT_FOUND',
          `The job's entry doesn't serve ${quote(name)}. Pass its service to serve().`,
        )
      const allowedMs = options.timeoutMs ?? offer.members?.get(method)?.timeoutMs ?? core.limits.timeoutMs
      const timeoutMs = Math.max(0, Math.round(allowedMs - (core.clock.now() - startedAt)))
      const request = {
        kind: CALL,
        address,
        method,
        value,
        extra: onProgress && { progress: true },
        link: member.link,
      } as const
      return startCall(core, request, { signal, onProgress, timeoutMs })
    })().then(
      (result) => ({ result }),
      (error: unknown) => ({ error }),
    )
    const code = 'error' in outcome ? codeOf(outcome.error) : undefined
    if (code === 'CANCELLED' || code === 'TIMEOUT') await core.clock.within(ABORT_MS, worker.stop())
    else await worker.stop()
    await worker.kill()
    this.hub.removePlace(worker.place)
    this.workers.delete(worker)
    if ('result' in outcome) return outcome.result
    throw fromCall((code === 'PEER_GONE' && crash) || outcome.error)
  }

  /** Starts those that aren't lazy. */
  start(): Promise<unknown> {
    const eager = this.all.filter(({ plan, place }) => !plan.lazy && !place.isolated && !place.failure)
    return Promise.all(
      eager.map((worker) => worker.ready.catch((error) => worker.stats().state === 'failed' && Promise.reject(error))),
    )
  }

  closeQueues(reason: BusError): void {
    for (const { pool } of this.workers) pool?.clear(reason)
  }

  async stop(): Promise<void> {
    const { clock, limits } = this.hub.core
    const workers = [...this.workers]
    await clock.within(limits.stopMs, Promise.all(workers.map((worker) => worker.stop({ drainMs: 0 }))))
    await Promise.all(workers.map((worker) => worker.kill()))
  }

  private whenReady(
    worker: Supervisor,
    { signal, timeoutMs = Infinity }: JobOptions,
    cancelled: () => BusError,
  ): Promise<void> {
    let stopWaiting = noop
    const ready = new Promise<void>((resolve, reject) => {
      const unlisten = onAbort(signal, () => reject(cancelled()))
      const late = (): void =>
        reject(new BusError('TIMEOUT', `The job's process did not start in ${timeoutMs} ms. Raise timeoutMs.`))
      const cancelDeadline = this.hub.core.clock.after(timeoutMs, late)
      stopWaiting = (): void => {
        unlisten()
        cancelDeadline()
      }
      worker.ready.then(resolve, reject)
    })
    return ready.finally(() => stopWaiting())
  }
}
