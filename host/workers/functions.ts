import { BusError, quote } from '../../shared/base/bus-error.js'
import { entryOf } from '../../shared/base/collections.js'
import { FUNCTIONS } from '../../shared/contract/address.js'
import { CALL } from '../../shared/protocol/frames.js'
import { call } from '../../shared/rpc/outgoing/call.js'
import type { RequestLedger } from '../../shared/rpc/outgoing/ledger.js'
import type { RequestRoute } from '../../shared/rpc/outgoing/request.js'
import type { Directory } from '../directory/directory.js'
import { copyOf } from '../directory/resolve.js'
import type { GroupSupervisor, PeerGroup, PeerSession } from '../state/records.js'
import type { FunctionOptions } from './api/worker.js'

export interface FunctionsDeps {
  readonly ledger: RequestLedger
  readonly router: RequestRoute
  readonly directory: Directory
  readonly sessions: { readonly main: PeerSession }
}

type Remote = (...args: unknown[]) => Promise<unknown>

/** Main's way to one worker's plain functions. They are in the directory, so their calls wait and queue as any do. */
export class PlainFunctionsRoute {
  constructor(
    private readonly deps: FunctionsDeps,
    private readonly worker: GroupSupervisor & { readonly group: PeerGroup },
  ) {
    if (!worker.failure) this.expect()
  }

  /** An object whose every name is a function, since only the worker knows which exist. */
  client(options: FunctionOptions | undefined): object {
    const made = new Map<string, Remote>()
    const create =
      (name: string): Remote =>
      (...args) =>
        this.call(name, args, options)
    return new Proxy(
      {},
      {
        // `await`, `JSON.stringify` and `String` look these names up, and must not start a call.
        get: (target, name) =>
          typeof name === 'symbol' || name === 'then' || name === 'toJSON' || name in target
            ? Reflect.get(target, name)
            : entryOf(made, name, () => create(name)),
      },
    )
  }

  /** Has calls wait for the worker, or fail once it is clear that it has no functions. */
  expect(): void {
    const { directory, sessions } = this.deps
    const { name, group, isServing, pool } = this.worker
    const entry = directory.expect(group, FUNCTIONS, undefined)
    if (!isServing || entry.instances.size > 0) return
    const problem = `The worker ${quote(name)} has no plain functions. Call serveFunctions({ … }) in its entry.`
    const reason = new BusError('METHOD_NOT_FOUND', problem)
    directory.markUnserved(entry, reason)
    pool?.recheck(sessions.main, (address) => (address === FUNCTIONS ? copyOf(reason) : undefined))
  }

  private call(method: string, args: unknown[], options: FunctionOptions | undefined): Promise<unknown> {
    const { ledger, router: route } = this.deps
    const { name: target, failure } = this.worker
    // Once it has ended, its name may be another worker's.
    if (failure) return Promise.reject(copyOf(failure))
    return call(ledger, { kind: CALL, address: FUNCTIONS, method, route, target, targetExisted: true }, args, options)
  }
}
