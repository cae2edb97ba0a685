import { BusError } from '../../base/bus-error.js'
import { isObject } from '../../base/collections.js'
import { labelOf } from '../../contract/address.js'
import type { Job, LiveQuery, Method } from '../../contract/contract.js'
import type { Run } from '../../contract/job.js'
import { hasEnded } from '../../contract/job.js'
import type { Schema } from '../../contract/schema.js'
import type { CallOptions, StartOptions } from '../../contract/types.js'
import type { Control } from '../../protocol/control.js'
import { CALL, type Extra } from '../../protocol/frames.js'
import { keyedLiveClient, liveClient } from '../../rpc/live/live-client.js'
import type { MemberDeps, MemberSpec } from '../../rpc/member-kind.js'
import { call } from '../../rpc/outgoing/call.js'
import { isRefusal } from '../../rpc/outgoing/replies.js'
import type { OutgoingRequest, RequestRoute } from '../../rpc/outgoing/request.js'
import { codeOf } from '../../values/failure.js'
import type { JobHostOps } from './operations.js'
import { runSchemas } from './run-schema.js'
import { checkId, randomId } from './run-values.js'

/** Each time takes a new process that goes away, so this only ends a service that answers `PEER_GONE` for ever. */
const MAX_LOSSES = 100

/** Whether the process that a call had reached went away. A run's own `PEER_GONE` names the run. */
function wasLost(error: unknown, request: OutgoingRequest | undefined): boolean {
  if (codeOf(error) !== 'PEER_GONE' || isRefusal(error) || !request || request.sentAt === Infinity) return false
  const { data } = error as { data?: unknown }
  return !(isObject(data) && 'run' in data)
}

/** No process is left to tell a mirror that its runs have failed, so it asks the host. */
async function failLost(
  host: Control<JobHostOps>,
  spec: MemberSpec,
  value: unknown,
  reason: BusError,
): Promise<unknown> {
  const shown = (Array.isArray(value) ? value : value ? [value] : []) as Run[]
  const open = shown.filter((run) => !hasEnded(run))
  if (open.length === 0) return value
  const runs = open.map(({ id, startedAt }) => ({ id, startedAt }))
  const answers = await host.ask('lostRuns', { address: spec.address, member: spec.method, runs })
  const lost = new Set(open.filter((_, index) => answers[index]))
  if (lost.size === 0) return value
  const error = new BusError('PEER_GONE', reason.message)
  const next = shown.map((run) => (lost.has(run) ? Object.freeze({ ...run, status: 'failed', error }) : run))
  return Array.isArray(value) ? Object.freeze(next) : next[0]
}

/** A job's part of a typed client. Each function is a call or a mirror of the job's member, so one grant covers them. */
export function jobClient(job: Job, spec: MemberSpec, deps: MemberDeps): object {
  const { input, errors } = job
  const schemas = runSchemas(job, labelOf(spec.address, spec.method, spec.spelled))
  const whenAbandoned = (value: unknown, reason: BusError): Promise<unknown> =>
    failLost(deps.uplink, spec, value, reason)
  const mirrorOf = (output: Schema): MemberSpec => {
    const member: LiveQuery = { kind: 'liveQuery', input: undefined, output, errors }
    return { ...spec, member, extra: { job: { name: 'watch' } }, whenAbandoned }
  }
  const ask = (action: Extra['job'], params: unknown, options?: CallOptions, base = spec): Promise<unknown> => {
    const output = action?.name === 'result' ? job.output : undefined
    const member: Method = { kind: 'method', input, output, errors, progress: undefined }
    return call(deps.ledger, { ...base, kind: CALL, member, extra: { job: action } }, params, options)
  }
  const byId = keyedLiveClient(deps, mirrorOf(schemas.one), undefined)

  async function result(id: string, options?: CallOptions): Promise<unknown> {
    const action = { name: 'result', id: checkId(id) } as const
    for (let losses = 0; ; losses++) {
      let request: OutgoingRequest | undefined
      const route: RequestRoute = {
        advance(each) {
          request = each
          spec.route.advance(each)
        },
        forget: (each) => spec.route.forget?.(each),
        explainDelay: (each) => spec.route.explainDelay?.(each),
      }
      const base = { ...spec, route, targetExisted: spec.targetExisted || losses > 0 }
      try {
        return await ask(action, undefined, { ...options, timeoutMs: options?.timeoutMs ?? Infinity }, base)
      } catch (error) {
        // The run is in the host's table, so the next process can say what has become of it.
        if (losses === MAX_LOSSES || !wasLost(error, request)) throw error
      }
    }
  }

  return {
    async start(params: unknown, options?: StartOptions): Promise<string> {
      const id = options?.id === undefined ? randomId() : checkId(options.id)
      await ask({ name: 'start', id, resume: options?.resume === true }, params, options)
      return id
    },
    for: (id: string) => byId.for(checkId(id)),
    runs: liveClient(deps, mirrorOf(schemas.list)),
    result,
    cancel: async (id: string, options?: CallOptions) => ask({ name: 'cancel', id: checkId(id) }, undefined, options),
    remove: async (id: string, options?: CallOptions) => ask({ name: 'remove', id: checkId(id) }, undefined, options),
  }
}
