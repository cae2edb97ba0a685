import { attempt, chain, deferred, isThenable, noop } from '../../base/async.js'
import { BusError, badParams, quote } from '../../base/bus-error.js'
import { WeakCache } from '../../base/weak-cache.js'
import type { State } from '../../contract/contract.js'
import type { LiveSubscription, OwnedKey } from '../../contract/live.js'
import type { ServedMember } from '../../rpc/incoming/handled-member.js'
import type { Handler, IncomingRequest } from '../../rpc/incoming/request.js'
import { missingKey, parseKey } from '../../rpc/keys.js'
import { Source } from '../../rpc/live/source.js'
import type { MemberOwner } from '../../rpc/member-kind.js'
import { contentKey } from '../../values/content-key.js'
import { equal } from '../../values/diff/shape.js'
import { toFailure } from '../../values/failure.js'
import { pack } from '../../values/pack.js'
import { decodeValue, encodeValue } from '../../values/tagged-json.js'
import { unpack } from '../../values/unpack.js'
import type { Cell } from './cell.js'
import { Cells, ONLY_KEY } from './cells.js'
import { noteRead } from './reads.js'
import { restore } from './restore.js'
import { planOf, type StatePlan } from './state-options.js'

/** A state in the service that owns it: what its set-up is given, what its mirrors get, and what is stored of it. */
export class ServedState implements ServedMember {
  readonly controls: { readonly state: unknown }
  readonly cells: Cells
  private readonly field: string
  private readonly plan: StatePlan
  /** Restored cells whose rows are out of date. They are written only once the service has started. */
  private outdated: Cell[] = []

  constructor(
    private readonly name: string,
    readonly member: State,
    private readonly owner: MemberOwner,
  ) {
    this.field = name.slice(name.indexOf('.') + 1)
    this.plan = planOf(member, name, this.field, owner)
    this.cells = new Cells(name, member, this.plan, owner.env, owner.live)
    this.controls = { state: member.key ? this.keyedControl() : this.controlOf(ONLY_KEY, undefined) }
  }

  async prepare(): Promise<void> {
    const { cells, member, plan } = this
    const { persist } = plan
    if (!persist) return
    for (const row of await this.owner.live.store.read(this.field)) {
      // A row from before the member had keys, or from when it had them, is left alone.
      if ((row.key === ONLY_KEY) !== !member.key) continue
      const key = member.key && unpack(decodeValue(row.key))
      const id = member.key ? contentKey(key) : ONLY_KEY
      const { checked, isMigrated } = await restore(row, {
        name: cells.labelOf(id),
        schema: member.data,
        initial: cells.initial?.value,
        persist,
        check: (value) => cells.check(value, undefined),
      })
      const cell = cells.open(id, key)
      cell.storedKey = row.key
      // What is stored opens whole, also past a limit that has been lowered since.
      cells.count(cell, checked.bytes)
      cell.source.set(checked.value)
      if (isMigrated || Boolean(row.firstPaint) !== member.firstPaint) this.outdated.push(cell)
    }
  }

  started(): void {
    for (const cell of this.outdated.splice(0)) if (cell.bytes !== undefined) this.save(cell)
    if (this.member.firstPaint) this.copyToMain()
  }

  stop(): Promise<void> {
    return this.cells.unloadAll()
  }

  handle(request: IncomingRequest): unknown {
    const { name, member } = this
    if (!member.key && request.params !== undefined) throw badParams(`${name} has no keys. Leave the key out.`)
    return chain(member.key && parseKey(member.key, request.params, name), (key) =>
      chain(request.authorize(key, 'subscribe'), () => request.ended || this.serve(request, key)),
    )
  }

  private serve(request: IncomingRequest, key: unknown): unknown {
    if (request.substitute) return this.serveStub(request, request.substitute, key)
    const cell = this.cells.open(this.member.key ? contentKey(key) : ONLY_KEY, key)
    const loading = this.cells.loaded(cell)
    if (!loading) return this.owner.live.serve(request, cell.source)
    cell.pins++
    const attach = (): unknown => request.ended || this.owner.live.serve(request, cell.source)
    return loading.then(attach).finally(() => this.unpin(cell))
  }

  /** A test's stub gives this mirror its value, and the real state goes on unseen. */
  private async serveStub(request: IncomingRequest, stub: Handler, key: unknown): Promise<void> {
    const source = new Source(this.owner.live)
    source.set(this.cells.check(await stub(key, request.call), undefined).value)
    if (!request.ended) this.owner.live.serve(request, source)
  }

  private unpin(cell: Cell): void {
    cell.pins--
    cell.checkUse()
  }

  private keyedControl(): object {
    const { name, member } = this
    const controls = new WeakCache<OwnedKey<unknown>>()
    const refuse = (): never => {
      throw missingKey(name)
    }
    const controlFor = (given: unknown): OwnedKey<unknown> => {
      const parsed = parseKey(member.key as State['data'], given, name)
      if (isThenable(parsed)) {
        parsed.then(noop, noop)
        throw badParams(`The key of ${name} has an async schema. A state's must be sync.`)
      }
      const id = contentKey(parsed)
      return controls.get(id, () => this.controlOf(id, unpack(pack(parsed))))
    }
    return { for: controlFor, set: refuse, get: refuse, subscribe: refuse }
  }

  private controlOf(id: string, key: unknown): OwnedKey<unknown> {
    const { cells, owner } = this
    const read = (): unknown => {
      noteRead(owner.env, () => cells.open(id, key))
      return this.currentOf(id).value
    }
    const control = {
      set: (update: unknown): void => this.set(id, key, update),
      get: () => this.get(id, key),
      subscribe: (listener: (value: unknown) => unknown) => this.subscribe(cells.open(id, key), listener),
      delete: () => this.delete(id),
    }
    return Object.defineProperty(control, 'value', { get: read }) as OwnedKey<unknown>
  }

  private currentOf(id: string): { readonly value: unknown } {
    const current = this.cells.byId.get(id)?.current ?? this.cells.initial
    if (current) return current
    throw new BusError('CONFLICT', `${this.cells.labelOf(id)} is not loaded. Await its get() first.`)
  }

  private set(id: string, key: unknown, update: unknown): void {
    const { cells, plan } = this
    const input: unknown = typeof update === 'function' ? update(this.currentOf(id).value) : update
    if (isThenable(input)) throw badParams(`${this.name}.set was given a promise. Await it first, and set its result.`)
    const previous = this.currentOf(id)
    const { value, bytes } = cells.check(input, previous)
    const cell = cells.open(id, key)
    const isSame = equal(previous.value, value)
    try {
      // Choosing what is the default today is still a choice, and must outlast a change of default.
      if (isSame && (cell.bytes !== undefined || !plan.persist)) {
        cell.source.touch()
        if (plan.persist) this.owner.live.store.touch()
        return
      }
      cells.makeRoom(cell, bytes)
      if (plan.persist) this.save(cell)
      if (this.member.firstPaint) this.copyToMain()
      if (!isSame) cell.publish(value, cells.onThrow)
    } finally {
      if (cell.bytes === undefined) cell.checkUse()
    }
  }

  private async get(id: string, key: unknown): Promise<unknown> {
    const { cells, owner } = this
    noteRead(owner.env, () => cells.open(id, key))
    if (cells.initial) return this.currentOf(id).value
    const cell = cells.open(id, key)
    // A reader that leaves between a handler's `get` and its `set` must not take the value with it.
    const returned = owner.live.afterCurrentCall()
    cell.pins++
    try {
      await cells.loaded(cell)
      return cell.current?.value
    } finally {
      const release = (): void => {
        cell.pins--
        // A key that has had no reader stays loaded, since whoever got it may set it at any time.
        if ((returned && cell.isAbandoned) || !cell.current) cell.checkUse()
      }
      if (returned) void returned.then(release)
      else release()
    }
  }

  private subscribe(cell: Cell, listener: (value: unknown) => unknown): LiveSubscription {
    const ready = deferred()
    let told: Cell['current']
    const tell = (): unknown => {
      if (!cell.current || cell.current === told) return undefined
      told = cell.current
      ready.resolve()
      return listener(told.value)
    }
    const stop = cell.watch(tell)
    if (typeof listener !== 'function') {
      stop()
      throw badParams(`The listener is ${quote(listener)}. Give a function.`)
    }
    this.cells.loaded(cell)?.catch((error) => {
      ready.reject(error)
      this.owner.env.report.error(`\`load\` of ${this.cells.labelOf(cell.id)} threw:`, error)
    })
    attempt(tell, noop, this.cells.onThrow)
    const end = (): void => {
      stop()
      ready.resolve()
    }
    return Object.assign(end, { ready: ready.promise })
  }

  private delete(id: string): void {
    const { cells, field, owner } = this
    const cell = cells.byId.get(id)
    if (!cell) return void (this.plan.persist && owner.live.store.touch())
    if (cell.storedKey !== undefined) owner.live.store.put(field, cell.storedKey, () => undefined)
    cell.storedKey = undefined
    cells.count(cell, undefined)
    if (cells.initial) {
      if (!equal(cell.current?.value, cells.initial.value)) cell.publish(cells.initial.value, cells.onThrow)
    } else if (cell.isUsed || cell.loading) this.reload(cell)
    cell.checkUse()
  }

  /** Its mirrors keep the old value until the new one is there. */
  private reload(cell: Cell): void {
    const { source } = cell
    cell.loading = undefined
    source.content = undefined
    source.invalidate()
    this.cells.load(cell).catch((error) => source.close(toFailure(error)))
  }

  private save(cell: Cell): void {
    const { version = 1 } = this.plan.persist ?? {}
    const { firstPaint, key } = this.member
    cell.storedKey ??= key ? encodeValue(cell.key) : ONLY_KEY
    const rowOf = (): { version: number; text: string; firstPaint: boolean } => ({
      version,
      text: encodeValue(cell.current?.value),
      firstPaint,
    })
    this.owner.live.store.put(this.field, cell.storedKey, rowOf)
  }

  private copyToMain(): void {
    this.owner.live.store.copy(this.field, () => encodeValue(this.currentOf(ONLY_KEY).value))
  }
}
