import { noop } from '../../base/async.js'
import { BusError } from '../../base/bus-error.js'
import type { Control, ParamsOf } from '../../protocol/control.js'
import type { Link } from '../../protocol/link.js'
import type { MemberOwner } from '../../rpc/member-kind.js'
import { Attempt, type JobHandler } from './attempt.js'
import { channelOf, type JobChannel, type JobReceiver } from './channel.js'
import type { JobHostOps, JobPeerOps, RunChange } from './operations.js'
import type { JobDefinition } from './options.js'
import { type Row, RunReplica } from './replica.js'
import { checkStored } from './restore.js'

/** One process's tie to a job's table in the host: its replica, and the runs that it has been given. */
export class TableClient implements JobReceiver {
  readonly replica = new RunReplica()
  readonly handle: number
  handler: JobHandler = noop
  /** Set once its service has begun to stop. */
  stopped: BusError | undefined
  private readonly host: Control<JobHostOps>
  private readonly channel: JobChannel
  /** By id, each with what resolves once its handler has returned. */
  private readonly attempts = new Map<string, { readonly attempt: Attempt; readonly over: Promise<void> }>()
  /** Settles once the host has answered the latest `start`. */
  private lastStart: Promise<unknown> | undefined
  private attachment: { readonly link: Link; pending: Promise<void> | undefined } | undefined

  constructor(
    private readonly job: JobDefinition,
    private readonly owner: MemberOwner,
  ) {
    this.host = owner.uplink
    this.channel = channelOf(owner.operations)
    this.handle = this.channel.add(this)
  }

  /** Resolves once the replica is there. A page that has lost the host and found it again needs a new one. */
  attached(): Promise<void> | undefined {
    if (this.attachment && !this.attachment.link.closed) return this.attachment.pending
    const attachment: NonNullable<TableClient['attachment']> = { link: this.owner.uplink.link(), pending: undefined }
    this.attachment = attachment
    attachment.pending = this.attach(attachment.link).then(() => {
      attachment.pending = undefined
    })
    return attachment.pending
  }

  start(params: Omit<ParamsOf<JobHostOps['startRun']>, 'handle'>): Promise<boolean> {
    const started = this.host.ask('startRun', { ...params, handle: this.handle })
    this.lastStart = started.catch(noop)
    return started
  }

  onChanges(changes: RunChange[]): void {
    for (const change of changes) this.replica.apply(change)
  }

  onBegin(params: ParamsOf<JobPeerOps['beginRun']>): void {
    const { channel, attempts, owner } = this
    const attempt = new Attempt(this.job, owner, this.replica.rows.get(params.id) as Row, params)
    const handler = owner.hooks.jobHandlerFor?.(owner.address, this.job.field) ?? this.handler
    // In main the host's word comes as a function call, which may be inside the trace of a caller's request.
    const run = (): Promise<void> => attempt.run(handler as JobHandler, () => this.lastStart)
    const over = (owner.hooks.observer?.detached(run) ?? run()).then(() => {
      channel.attempts.delete(params.attempt)
      if (attempts.get(params.id)?.attempt === attempt) attempts.delete(params.id)
    })
    channel.attempts.set(params.attempt, attempt)
    attempts.set(params.id, { attempt, over })
    if (this.stopped) attempt.abort(this.stopped)
  }

  /** Resolves once the host and the replica have the latest state of this run, or of all, where they run here. */
  flush(id: string | undefined): Promise<unknown> | undefined {
    const running = id === undefined ? [...this.attempts.values()] : [this.attempts.get(id)]
    const waits = running.flatMap((each) => each?.attempt.flush() ?? [])
    return waits.length > 0 ? Promise.all(waits) : undefined
  }

  /** Takes no more runs, and tells the handlers to stop. Resolves once they have returned. */
  interrupt(reason: BusError): Promise<unknown> | undefined {
    const running = [...this.attempts.values()]
    if (!this.stopped) {
      this.stopped = reason
      void this.flush(undefined)
      this.tell('stopJob')
      for (const { attempt } of running) attempt.abort(reason)
    }
    return running.length > 0 ? Promise.all(running.map(({ over }) => over)) : undefined
  }

  close(): void {
    this.tell('closeJob')
    this.channel.jobs.delete(this.handle)
  }

  private tell(name: 'stopJob' | 'closeJob'): void {
    if (this.attachment && !this.attachment.link.closed) this.host.tell(name, { handle: this.handle })
  }

  private async attach(link: Link): Promise<void> {
    const { host, handle, job, owner } = this
    // The host has failed these runs, or given them to another process.
    void link.whenClosed.then(() => {
      const reason = new BusError('PEER_GONE', `${job.name} has lost the host.`)
      for (const { attempt } of this.attempts.values()) attempt.abort(reason)
    })
    this.replica.clear()
    const stored = await host.ask('openJob', { handle, address: owner.address, member: job.field, plan: job.plan })
    const { $context } = owner.options.contract
    const checked = await Promise.all(stored.map((run) => checkStored(job, $context, owner.env, run)))
    await host.ask('attachJob', { handle, checked })
  }
}
