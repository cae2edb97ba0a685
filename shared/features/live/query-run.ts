import { BusError } from '../../base/bus-error.js'
import type { Clock, Deadline } from '../../base/clock.js'
import type { Call } from '../../contract/types.js'
import type { ContextCell } from '../../rpc/context/cell.js'
import { CallContext } from '../../rpc/incoming/call-context.js'
import { CallScope } from '../../rpc/incoming/call-scope.js'
import type { IncomingRequest } from '../../rpc/incoming/request.js'
import type { MirrorFollower } from '../../rpc/live/live-client.js'
import { type Dependency, type ReadCollector, runs } from './reads.js'
import { checkTags, type Tags } from './tags.js'

/** What a run opens through `call.use`. A live value that it gets there is one that it depends on. */
class RunScope extends CallScope implements MirrorFollower {
  constructor(private readonly run: QueryRun) {
    super(run)
  }

  follow(dependency: Dependency): void {
    this.run.read({ ...dependency, isPerRun: true })
  }
}

/** A live query handler's `call`. Its signal, deadline and context are this run's own. */
class QueryCall extends CallContext {
  readonly #run: QueryRun
  readonly #context: unknown

  constructor(request: IncomingRequest, run: QueryRun) {
    super(request)
    this.#run = run
    this.#context = request.context
  }

  override get context(): unknown {
    return this.#context
  }

  override get signal(): AbortSignal {
    return this.#run.signal
  }

  override get use(): Call['use'] {
    return this.#run.use
  }

  override get remainingMs(): () => number {
    return () => Math.max(0, this.#run.dueAt - this.#run.clock.now())
  }

  get dependsOn(): (...tags: unknown[]) => void {
    return (...tags) => this.#run.dependOn(checkTags(tags, 'dependsOn'))
  }
}

export interface RunOwner {
  /** Something that this run depends on has changed. */
  onStale(): void
  /** A tag was invalidated that this run may yet name. */
  onDoubt(): void
  onTimeout(error: BusError): void
}

/** One run of a live query. What it has read stays watched after it has ended, until `release`. */
export class QueryRun implements ReadCollector, Deadline {
  readonly clock: Clock
  readonly dueAt: number
  readonly label: string
  readonly contextCell: ContextCell
  readonly contextVersion: number
  readonly call: CallContext
  hasBegun = false
  ended = false
  private readonly controller = new AbortController()
  private readonly watched = new Map<Dependency | string, { dependency: Dependency; stop: () => void }>()
  private readonly missed = new Set<string>()
  private readonly endCallbacks: (() => void)[] = []
  private boundUse: Call['use'] | undefined

  constructor(
    private readonly request: IncomingRequest,
    private readonly tags: Tags,
    private readonly timeoutMs: number,
    private readonly owner: RunOwner,
  ) {
    this.clock = request.env.clock
    this.dueAt = this.clock.now() + timeoutMs
    this.label = request.label
    this.contextCell = request.contextCell
    this.contextVersion = request.contextCell.version
    this.call = new QueryCall(request, this)
    this.clock.add(this)
  }

  get signal(): AbortSignal {
    return this.controller.signal
  }

  get wasCutShort(): boolean {
    return this.signal.aborted
  }

  get use(): Call['use'] {
    this.boundUse ??= this.request.bindClients(new RunScope(this), this.contextCell)
    return this.boundUse
  }

  /** Calls the handler, and collects from then on. */
  begin(handler: () => unknown): unknown {
    const outer = runs.onStack
    this.hasBegun = true
    runs.open.add(this)
    this.tags.runs.add(this.hear)
    runs.onStack = this
    try {
      return handler()
    } finally {
      runs.onStack = outer
    }
  }

  read(dependency: Dependency, id: Dependency | string = dependency): void {
    if (!this.ended) this.watch(dependency, id)
  }

  /** Also watches the tags and states that an earlier run read. */
  inherit({ watched }: QueryRun): void {
    for (const [id, { dependency }] of watched) if (!dependency.isPerRun) this.watch(dependency, id)
  }

  dependOn(tags: string[]): void {
    for (const tag of tags) {
      this.read(this.tags.dependency(tag), tag)
      if (this.missed.delete(tag)) this.owner.onStale()
    }
  }

  onEnd(callback: () => void): void {
    if (this.ended) callback()
    else this.endCallbacks.push(callback)
  }

  expire(): void {
    const fix = 'Raise timeoutMs if it needs longer.'
    const error = new BusError('TIMEOUT', `${this.label} gave no result in ${this.timeoutMs} ms. ${fix}`)
    this.end(error)
    this.owner.onTimeout(error)
  }

  /** With a `reason`, its handler is told to stop. */
  end(reason?: BusError): void {
    if (this.ended) return
    this.ended = true
    this.clock.remove(this)
    runs.open.delete(this)
    this.tags.runs.delete(this.hear)
    this.missed.clear()
    if (reason) this.controller.abort(reason)
    for (const callback of this.endCallbacks.splice(0)) callback()
  }

  release(): void {
    for (const { stop } of this.watched.values()) stop()
    this.watched.clear()
  }

  private watch(dependency: Dependency, id: Dependency | string): void {
    if (!this.watched.has(id)) this.watched.set(id, { dependency, stop: dependency.watch(() => this.owner.onStale()) })
  }

  private readonly hear = (tag: string): void => {
    if (this.watched.has(tag)) return
    this.missed.add(tag)
    this.owner.onDoubt()
  }
}
