import { chain, type MaybePromise } from '../../base/async.js'
import { BusError, badParams, quote } from '../../base/bus-error.js'
import { isObject } from '../../base/collections.js'
import type { Job } from '../../contract/contract.js'
import { hasEnded } from '../../contract/job.js'
import type { Control } from '../../protocol/control.js'
import { SUBSCRIBE } from '../../protocol/frames.js'
import { isWeb } from '../../protocol/identity.js'
import { sendLimitsOf } from '../../protocol/send-limits.js'
import { HandledMember } from '../../rpc/incoming/handled-member.js'
import type { Handler, IncomingRequest, Question } from '../../rpc/incoming/request.js'
import type { MemberOwner } from '../../rpc/member-kind.js'
import { contentKey } from '../../values/content-key.js'
import { codeOf, rethrowAsOwn } from '../../values/failure.js'
import { encodeValue } from '../../values/tagged-json.js'
import type { JobHostOps, Parsed, Starter } from './operations.js'
import { defineJob, type JobDefinition } from './options.js'
import type { Row } from './replica.js'
import { checkId, decode, encodeParsed, givenOf, notFound, titleOf } from './run-values.js'
import { TableClient } from './table-client.js'
import { RunWatch } from './watch.js'

/** A mirror of runs has no params of its own to put to `authorize`, so only its context is checked as it opens. */
const BY_ROW: Question = { params: undefined, action: 'subscribe', isByRow: true }

/** Whether its caller no longer wants it. One that has only left, as a closing window does, still does. */
function isWithdrawn(request: IncomingRequest): boolean {
  return request.ended && !(request.link.closed && codeOf(request.signal.reason) === 'PEER_GONE')
}

/** Answers a job's callers: it checks what they ask against its replica, and has the host do it. */
export class ServedJob extends HandledMember<Job> {
  private readonly job: JobDefinition
  private readonly table: TableClient
  private readonly host: Control<JobHostOps>
  /** For each id, the last of the calls that take turns at it. */
  private readonly turns = new Map<string, Promise<unknown>>()
  private readonly watches = new Set<RunWatch>()
  private readonly awaitingResults = new Set<IncomingRequest>()
  private readonly onDrain = (reason: BusError): void =>
    this.owner.background.track(Promise.resolve(this.interrupt(reason)))

  constructor(
    name: string,
    member: Job,
    private readonly owner: MemberOwner,
  ) {
    super(name, member)
    this.job = defineJob(name, member, owner)
    this.table = new TableClient(this.job, owner)
    this.host = owner.uplink
    owner.hooks.draining.add(this.onDrain)
  }

  override setHandler(handler: Handler): void {
    this.table.handler = handler
  }

  async prepare(): Promise<void> {
    await this.table.attached()
  }

  interrupt(reason: BusError): Promise<unknown> | undefined {
    const returned = this.table.interrupt(reason)
    // Their callers ask again, of whichever process comes next.
    for (const request of this.awaitingResults) request.interrupt(reason)
    return returned
  }

  async stop(): Promise<void> {
    this.owner.hooks.draining.delete(this.onDrain)
    this.table.close()
  }

  override handle(request: IncomingRequest): unknown {
    request.declared = this.member.errors
    if (request.kind === SUBSCRIBE) return this.watch(request)
    const asked: unknown = request.extra?.job
    if (!isObject(asked))
      throw new BusError('METHOD_NOT_FOUND', `${this.name} is a job. Start it through peer.use(contract).`)
    const { name, id: given, resume } = asked
    const id = checkId(given)
    const change = (work: () => Promise<unknown>): unknown =>
      this.owner.live.runCall(request, () => this.inTurn(request, id, work), this.isPooled)
    if (name === 'start') return change(() => this.start(request, id, resume === true))
    if (name === 'cancel' || name === 'remove') return change(() => this.end(request, id, name))
    if (name === 'result') return this.result(request, id)
    throw badParams(`A job has no action ${quote(name)}.`)
  }

  protected answer(): never {
    throw new Error("A job's handler runs when the host says so.")
  }

  private get isPooled(): boolean {
    return this.owner.hooks.pool !== undefined
  }

  /** Resolves once the replica has all that any caller may have been told of. */
  private current(): MaybePromise<void> {
    return chain(this.table.attached(), () => this.owner.live.catchUp())
  }

  private watch(request: IncomingRequest): unknown {
    const id = request.params === undefined ? undefined : checkId(request.params)
    const admit = (): MaybePromise<void> => request.guard?.admit(request, BY_ROW)
    const current = chain(this.current(), () => this.table.flush(id))
    return chain(chain(current, admit), () => {
      if (request.ended) return
      const { live } = this.owner
      const watch = new RunWatch(request, this.table, id, live, this.isPooled)
      this.watches.add(watch)
      request.onEnd(() => this.watches.delete(watch))
      live.serve(request, watch.source)
    })
  }

  /** Calls about one id keep their order, though each has to await the host. */
  private inTurn<T>(request: IncomingRequest, id: string, work: () => Promise<T>): Promise<T | undefined> {
    const earlier = this.turns.get(id)
    const done = Promise.all([earlier, this.current()])
      .then(() => (isWithdrawn(request) ? undefined : work()))
      .catch((error) => this.rethrow(request, error))
    // An `authorize` that never answers must not hold the id for ever.
    const { clock, limits } = this.owner.env
    const turn = Promise.all([earlier, clock.within(Math.min(limits.timeoutMs, request.remainingMs()), done)])
    this.turns.set(id, turn)
    void turn.then(() => this.turns.get(id) === turn && this.turns.delete(id))
    return done
  }

  /** Throws unless the caller may do this to the run. Without `authorize`, another context's run isn't there. */
  private async admitTo(request: IncomingRequest, row: Row, action: Question['action']): Promise<void> {
    await request.guard?.admit(request, row.question(action))
    if (!this.isWithinReach(request, row)) throw notFound(this.name, row.record.id)
  }

  private isWithinReach(request: IncomingRequest, row: Row): boolean {
    return request.guard?.authorizes === true || row.contextKey === contentKey(request.context, 'A context')
  }

  private async start(request: IncomingRequest, id: string, resume: boolean): Promise<string> {
    const { member, table } = this
    const value = await this.parseInput(request)
    const input = encodeParsed(member.input, { value, given: request.params }, sendLimitsOf(request.env), 'params')
    for (;;) {
      const { context, contextVersion } = request
      await request.guard?.admit(request, { params: value, action: 'start', run: { id, context } })
      const row = table.replica.rows.get(id)
      const isOver = row !== undefined && hasEnded(row.record)
      if (isOver) await this.admitReplacing(request, row, resume)
      if (isWithdrawn(request)) return id
      if (request.guard && request.contextCell.version !== contextVersion) continue
      if (row && !isOver) return this.join(request, row, value)
      const starter: Starter = { peer: request.link.remote, context, wholeContext: request.contextCell.value }
      const state = row && resume ? undefined : { value: this.job.initial }
      if (row && resume && row.record.status === 'failed' && codeOf(row.error) === 'JOB_OUTDATED') throw row.error
      const params = { id, input, starter: encodeValue(starter), replaces: row?.record.serial, state }
      if (await table.start(params).catch(rethrowAsOwn)) return id
    }
  }

  private async admitReplacing(request: IncomingRequest, row: Row, resume: boolean): Promise<void> {
    await request.guard?.admit(request, row.question('remove'))
    // The new run would show the old one's state.
    if (resume) await request.guard?.admit(request, row.question('subscribe'))
    if (this.isWithinReach(request, row)) return
    const problem = `${titleOf(this.name, row.record.id)} belongs to another context, and can't be replaced.`
    throw new BusError('FORBIDDEN', `${problem} Pick another id.`, { data: { reason: 'context' } })
  }

  private join(request: IncomingRequest, row: Row, input: unknown): string {
    const { id } = row.record
    const isOwn = row.contextKey === contentKey(request.context, 'A context')
    if (isOwn && contentKey(input, 'An input') === contentKey(row.input.value, 'An input')) {
      this.touchMirrorsOf(request)
      return id
    }
    const problem = `${titleOf(this.name, id)} has not ended, and has another input or context.`
    throw new BusError('CONFLICT', `${problem} Cancel it first, or pick another id.`)
  }

  private async end(request: IncomingRequest, id: string, action: 'cancel' | 'remove'): Promise<void> {
    const { table } = this
    for (;;) {
      const row = table.replica.rows.get(id)
      if (!row) throw notFound(this.name, id)
      await this.admitTo(request, row, action)
      if (isWithdrawn(request)) return
      void table.flush(id)
      const params = { handle: table.handle, id, serial: row.record.serial }
      if (await this.host.ask(`${action}Run`, params).catch(rethrowAsOwn)) return this.touchMirrorsOf(request)
    }
  }

  private async result(request: IncomingRequest, id: string): Promise<unknown> {
    const { table, name } = this
    const row = await this.inTurn(request, id, async () => {
      const found = table.replica.rows.get(id)
      if (!found) throw notFound(name, id)
      await this.admitTo(request, found, 'subscribe')
      return found
    })
    if (row) await this.ending(request, row)
    if (!row || request.ended) return undefined
    const outcome = (): unknown => {
      this.touchMirrorsOf(request)
      const { status } = row.record
      if (status === 'failed') throw row.error
      if (status !== 'done') throw new BusError('CANCELLED', `${titleOf(name, id)} was cancelled.`)
      const staysUnparsed = request.extra?.unparsed === true && isWeb(request.env.self)
      const output = decode<Parsed>(row.record.outcome as string)
      return staysUnparsed ? givenOf(output) : output.value
    }
    request.isReported = true
    return this.owner.live.runCall(request, outcome, this.isPooled)
  }

  /** Resolves once the run has ended, or the request has. */
  private ending(request: IncomingRequest, row: Row): Promise<void> | undefined {
    const { replica, stopped } = this.table
    const isOver = (): boolean => hasEnded(row.record) || replica.rows.get(row.record.id) !== row
    if (isOver()) return undefined
    if (stopped) return void request.interrupt(stopped)
    request.onContextChange = (): void => {
      if (!this.isWithinReach(request, row)) throw notFound(this.name, row.record.id)
    }
    this.awaitingResults.add(request)
    return new Promise((resolve) => {
      const unlisten = replica.listen(row.record.id, () => isOver() && resolve())
      request.onEnd(() => {
        this.awaitingResults.delete(request)
        unlisten()
        resolve()
      })
    })
  }

  /** The call has changed nothing itself, and still settles only once its caller's mirrors show what it found. */
  private touchMirrorsOf({ link }: IncomingRequest): void {
    for (const { request, source } of this.watches) if (request.link === link) source.touch()
  }
}
