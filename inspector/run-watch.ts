import type { BaseHost } from '../host/host.js'
import type { HostRun } from '../host/jobs/run.js'
import type { Scheduler } from '../host/jobs/scheduler.js'
import { noop } from '../shared/base/async.js'
import { isObject } from '../shared/base/collections.js'
import { hasEnded } from '../shared/contract/job.js'
import { maskOf, type Schema } from '../shared/contract/schema.js'
import { clip, Snapshot } from '../shared/features/tracing/snapshot.js'
import { type PayloadSchemas, payloadSchemasOf } from '../shared/rpc/hooks/hooks.js'
import type { IncomingRequest } from '../shared/rpc/incoming/request.js'
import { type Packed, pack } from '../shared/values/pack.js'
import { decodeValue } from '../shared/values/tagged-json.js'
import { payloadText } from './payload-text.js'
import type { RunRow } from './update.js'

/** Of each job: this many of the oldest runs that haven't ended, and as many of the newest that have. */
const MAX_RUNS = 200

/** One field of a value in tagged JSON, still packed, so that none of the app's classes is needed. A page's may be junk. */
function fieldOf(text: string, name: string): Packed {
  try {
    const [data, , placeholders] = decodeValue(text) as [unknown, number, unknown[]]
    return [isObject(data) ? data[name] : undefined, 0, placeholders] as Packed
  } catch {
    return undefined
  }
}

function errorOf(outcome: string): RunRow['error'] {
  const [message, fields] = ['message', 'fields'].map((name) => (fieldOf(outcome, name) as unknown[] | undefined)?.[0])
  const code = isObject(fields) && typeof fields.code === 'string' ? fields.code : 'failed'
  return { code: clip(code, 100), message: typeof message === 'string' ? clip(message, 2000) : '' }
}

/** Lists the runs in the host's tables. That asks nothing of their processes, which may be busy or gone. */
export class RunWatch {
  private readonly rows = new WeakMap<HostRun, { readonly state: unknown; readonly row: RunRow }>()

  constructor(
    private readonly host: BaseHost,
    /** 0 shows no values. */
    private readonly payloadSize: number,
  ) {}

  list(): RunRow[] {
    return [...this.host.jobs.schedulers].flatMap(([job, scheduler]) => {
      const runs = [...scheduler.table.runs.values()].filter(({ isChecked }) => isChecked)
      const shown = [
        ...runs.filter((run) => !hasEnded(run)).slice(0, MAX_RUNS),
        ...runs.filter(hasEnded).slice(-MAX_RUNS),
      ]
      return shown.map((run) => this.rowOf(job, scheduler, run))
    })
  }

  cancel({ job, id, serial }: Pick<RunRow, 'job' | 'id' | 'serial'>): void {
    // The host logs a cancel that it can't store.
    this.host.jobs.schedulers.get(job)?.table.cancel(id, serial).catch(noop)
  }

  /** Without the contract, nothing says which fields are secret. */
  private schemasOf({ address, method, group }: Scheduler): PayloadSchemas | undefined {
    const { directory, endpoint } = this.host
    if (group.kind === 'main') return endpoint.server.bindings.get(address)?.schemasOf?.({ method } as IncomingRequest)
    const member = directory.at(address).find((entry) => entry.group === group)?.contract?.$members[method]
    return member && payloadSchemasOf(member)
  }

  private rowOf(job: string, scheduler: Scheduler, run: HostRun): RunRow {
    const known = this.rows.get(run)
    if (known?.state === run.state && known.row.status === run.status) return known.row
    const { id, serial, status, startedAt, crashes, outcome } = run
    const schemas = this.payloadSize > 0 ? this.schemasOf(scheduler) : undefined
    const textOf = (schema: Schema | undefined, packed: () => Packed): string | undefined =>
      schema && payloadText(new Snapshot(this.payloadSize).of(packed(), maskOf(schema)))
    const peer = (fieldOf(run.starter, 'peer') as unknown[] | undefined)?.[0]
    const row: RunRow = {
      ...{ job, id, serial, status, startedAt, crashes },
      name: scheduler.table.name,
      owner: scheduler.group.name,
      startedBy: known?.row.startedBy ?? (isObject(peer) && typeof peer.name === 'string' ? clip(peer.name, 300) : ''),
      isDurable: run.checkpoint !== undefined,
      input: known?.row.input ?? textOf(schemas?.input, () => fieldOf(run.input, 'value')),
      state: textOf(schemas?.state, () => pack(run.state.value)),
      output: status === 'done' ? textOf(schemas?.output, () => fieldOf(outcome as string, 'value')) : undefined,
      error: status === 'failed' ? errorOf(outcome as string) : undefined,
    }
    this.rows.set(run, { state: run.state, row })
    return row
  }
}
