import { chain, type MaybePromise } from '../../base/async.js'
import { ProtocolError } from '../../base/bus-error.js'
import { isObject } from '../../base/collections.js'
import { EVENT, INPUT, ITEM } from '../../protocol/frames.js'
import { sendLimitsOf } from '../../protocol/send-limits.js'
import { packFailure } from '../../values/failure.js'
import { duplicate, type Packed, sizeOf } from '../../values/pack.js'
import type { IncomingRequest } from '../incoming/request.js'
import type { Source, SourceReader } from './source.js'
import { CHANGE, FAILED, RESET, SNAPSHOT, type UpdateHeader } from './wire.js'

/** What a running optimistic call is known to have done to one mirror's value. */
export interface Blame {
  /** The first version with a change that it made. */
  causedAt?: number
  /** A change was made that may be its own. */
  isDoubted?: boolean
}

/** What a reader needs of its service. */
export interface ReaderOwner {
  /** The running optimistic calls of the reader's peer. */
  guessesOf(reader: Reader): ReadonlyMap<IncomingRequest, Map<Reader, Blame>> | undefined
  blame(reader: Reader, version: number): void
  /** Resolves once this process has heard of every invalidation so far. */
  catchUp(): MaybePromise<void>
}

/** Serves one mirror. It holds only the value that the mirror has, however far behind that is. */
export class Reader implements SourceReader {
  private had: { readonly value: unknown } | undefined
  /** The content and the version in the last update. */
  private sent: Source['content']
  private sentVersion = -1
  /** A reply has named this version, so an update must reach it even if nothing differs. */
  private promised = -1
  /** `undefined` while an update is in flight. */
  private receipt: number | undefined = 0
  private sync: { readonly token: number; due: number } | undefined
  private nextSync: number | undefined
  private heldBytes = 0
  /** The version of the caller's context that the source's content is for. */
  private contextVersion: number

  constructor(
    private readonly owner: ReaderOwner,
    readonly request: IncomingRequest,
    readonly source: Source,
  ) {
    request.onCredit = (receipt): void => {
      this.receipt = receipt
      this.hold(0)
      this.flush()
    }
    request.onEnd(() => this.hold(0))
    const { onContextChange, contextVersion } = request
    this.contextVersion = contextVersion
    request.onContextChange = (): unknown => {
      const changed = onContextChange?.()
      this.contextVersion = request.contextVersion
      this.flush()
      return changed
    }
    request.onInput = (frame): void => {
      if (frame[0] !== INPUT || typeof frame[2] !== 'number')
        throw new ProtocolError('a frame that no live value takes')
      this.startSync(frame[2])
    }
  }

  /** Whether the mirror has yet to take the current value. */
  get isBehind(): boolean {
    return this.receipt === undefined || this.sent !== this.source.content
  }

  noteChange(version: number): void {
    this.owner.blame(this, version)
  }

  /** Gives the version that the mirror will reach. */
  promise(): number {
    this.promised = this.source.due
    this.flush()
    return this.promised
  }

  reset(): void {
    this.had = this.sent = undefined
    this.post([RESET, 0, 0], undefined)
  }

  close(failure: object): void {
    this.request.fail(failure)
  }

  flush(): void {
    const { request, source, receipt, sync } = this
    const { content, version } = source
    if (receipt === undefined || !content || request.ended) return
    // While a new context awaits `authorize`, the mirror would take the last user's value for the next one's.
    if (this.contextVersion !== request.contextCell.version) return
    const synced = sync && sync.due <= version ? sync.token : undefined
    const isOwed = synced !== undefined || (this.sentVersion < this.promised && this.promised <= version)
    if (content === this.sent && !isOwed) return
    const [caused, doubted] = this.blamed()
    let type: UpdateHeader[0] = FAILED
    let value: Packed
    if ('error' in content) value = packFailure(content.error, sendLimitsOf(request.env), request.caller.redact)
    else {
      const payload = content === this.had ? undefined : source.payloadFor(this.had)
      const wasFine = this.sent === this.had
      type = this.had ? CHANGE : SNAPSHOT
      value = payload?.packed
      this.had = this.sent = content
      if (!payload && wasFine && !isOwed && !caused) return
    }
    this.sent = content
    this.sentVersion = version
    this.receipt = undefined
    this.hold(sizeOf(value))
    this.post(
      synced || caused || doubted ? [type, version, receipt, synced, caused, doubted] : [type, version, receipt],
      value,
    )
    if (synced === undefined) return
    const next = this.nextSync
    this.sync = this.nextSync = undefined
    if (next !== undefined) this.startSync(next)
  }

  /** One runs at a time, and the latest of those that came meanwhile answers for them all. */
  private startSync(token: number): void {
    if (this.sync) {
      this.nextSync = token
      return
    }
    const sync = { token, due: Infinity }
    this.sync = sync
    void chain(this.source.isComputed ? this.owner.catchUp() : undefined, () => {
      this.source.onAsked?.()
      sync.due = this.source.due
      this.flush()
    })
  }

  private blamed(): [caused?: number[], doubted?: number[]] {
    const guesses = this.owner.guessesOf(this)
    if (!guesses) return []
    const caused: number[] = []
    const doubted: number[] = []
    for (const [{ id }, blames] of guesses) {
      const { causedAt = Infinity, isDoubted }: Blame = blames.get(this) ?? {}
      if (causedAt <= this.source.version) caused.push(id)
      else if (isDoubted || this.source.isComputed || !this.had) doubted.push(id)
    }
    return [caused.length > 0 ? caused : undefined, doubted.length > 0 ? doubted : undefined]
  }

  /** An update in flight counts towards its peer's `maxCallBytes`, so a page that reads nothing can't ask for more. */
  private hold(bytes: number): void {
    this.request.caller.heldBytes += bytes - this.heldBytes
    this.heldBytes = bytes
  }

  private post(header: UpdateHeader, packed: Packed): void {
    const { link, id, span } = this.request
    // A receiver takes a value over. Only a port copies it, and only once for a whole batch.
    const value = isObject(packed) && (link.local || link.outbox.values.has(packed)) ? duplicate(packed) : packed
    if (isObject(value) && !link.local) link.outbox.values.add(value)
    // A trace counts updates. It can't record them, because a schema's secrets don't line up with a difference.
    span?.sent([EVENT, id, undefined])
    link.send([ITEM, id, value, header], sizeOf(value))
  }
}
