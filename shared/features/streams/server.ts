import { isThenable, type MaybePromise, noop } from '../../base/async.js'
import { AsyncQueue, iteratorOf } from '../../base/async-queue.js'
import { BusError, ProtocolError } from '../../base/bus-error.js'
import { realm } from '../../base/realm.js'
import { runAsStream } from '../../base/stream-cancellation.js'
import { Credit, ReceiveWindow } from '../../protocol/credit.js'
import { INPUT, INPUT_CREDIT, INPUT_END, ITEM, READY } from '../../protocol/frames.js'
import type { IncomingRequest } from '../../rpc/incoming/request.js'
import { toFailure } from '../../values/failure.js'
import { type Packed, pack, sizeOf } from '../../values/pack.js'
import { unpack } from '../../values/unpack.js'

type Check = (item: unknown) => MaybePromise<unknown>
type Source = Partial<AsyncIterable<unknown> & Iterable<unknown>> | null | undefined

/** Sends a handler's items as fast as the reader takes them. However the stream ends, the source is told to return. */
export async function pump(served: IncomingRequest, source: unknown, check: Check): Promise<void> {
  const { core, link } = served
  const iterator = (source as Source)?.[Symbol.asyncIterator]?.() ?? (source as Source)?.[Symbol.iterator]?.()
  if (!iterator)
    throw new BusError('BAD_RESULT', `The handler of ${served.label} must be a generator or return an iterable.`)
  const credit = new Credit(core.streamWindow)
  let wake = noop
  let closing: Promise<unknown> | undefined
  const close = (): void => {
    closing ??= new Promise((resolve) => resolve(iterator.return?.())).catch((error) => {
      core.report.error(`The clean-up of ${served.label} threw:`, error)
    })
    wake()
  }
  served.onCredit = (items, bytes): void => {
    credit.refund(items, bytes)
    wake()
  }
  served.onEnd(close)
  const loop = async (): Promise<void> => {
    while (!served.ended) {
      if (!credit.available) {
        await new Promise<void>((resolve) => {
          wake = resolve
        })
        continue
      }
      const step = await nextOf(served, iterator)
      if (step.done) closing ??= Promise.resolve()
      if (step.done || served.ended) return
      const checked = check(step.value)
      const item = pack(isThenable(checked) ? await checked : checked, core.limits, { root: 'item' })
      credit.spend(sizeOf(item))
      served.send([ITEM, served.id, item], sizeOf(item))
      link.outbox.flushIfOverdue()
    }
  }
  try {
    await runAsStream(served, loop)
  } finally {
    close()
    await closing
  }
}

function nextOf(
  served: IncomingRequest,
  iterator: AsyncIterator<unknown> | Iterator<unknown>,
): MaybePromise<IteratorResult<unknown>> {
  const outer = realm.stream
  realm.stream = served
  try {
    return iterator.next()
  } finally {
    realm.stream = outer
  }
}

/** A channel's `call.incoming`. One bad item ends the whole channel. */
export function openIncoming(served: IncomingRequest, check: Check): AsyncIterableIterator<unknown> {
  const { core, link, id } = served
  const items = new AsyncQueue<Packed>()
  const intake = new ReceiveWindow(core.streamWindow, (count, bytes) => served.send([INPUT_CREDIT, id, count, bytes]))
  const refuse = (error: unknown): void => served.interrupt(toFailure(error) as BusError)
  let unreadBytes = 0
  const hold = (bytes: number): void => {
    unreadBytes += bytes
    link.loadBytes += bytes
  }
  const taken = (item: Packed): void => {
    intake.taken(sizeOf(item))
    if (!served.ended) hold(-sizeOf(item))
  }

  served.onInput = (frame): void => {
    if (frame[0] === INPUT_END) return items.end()
    if (frame[0] !== INPUT) throw new ProtocolError('a frame that no channel takes')
    let item: Packed
    try {
      item = link.admit(frame[2], 'item')
      link.checkRoom(sizeOf(item), `An item for ${served.label}`)
    } catch (error) {
      return refuse(error)
    }
    intake.arrived(sizeOf(item))
    hold(sizeOf(item))
    // Once the handler has stopped reading, the caller's sends must not wait for it.
    if (items.ended) taken(item)
    else items.push(item)
  }
  served.onEnd(() => {
    hold(-unreadBytes)
    // Ending it quietly would let a handler take a cut-off input for a whole one.
    if (served.signal.aborted) items.end({ error: served.signal.reason })
    else items.abandon()
  })
  served.send([READY, id])

  const next = async (): Promise<IteratorResult<unknown, undefined>> => {
    if (served.ended) served.signal.throwIfAborted()
    const step = await items.next()
    if (step.done) return step
    taken(step.value)
    try {
      const item = check(unpack(step.value))
      return { done: false, value: isThenable(item) ? await item : item }
    } catch (error) {
      refuse(error)
      throw error
    }
  }
  return iteratorOf(next, () => {
    for (const unread of items.abandon()) taken(unread)
  })
}
