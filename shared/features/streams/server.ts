import { isThenable, type MaybePromise, noop } from '../../base/async.js'
import { AsyncQueue, iteratorOf } from '../../base/async-queue.js'
import { BusError, ProtocolError } from '../../base/bus-error.js'
import { nextOfStream, runAsStream } from '../../base/stream-cancellation.js'
import { Credit, ReceiveWindow } from '../../protocol/credit.js'
import { streamWindowOf } from '../../protocol/environment.js'
import { INPUT, INPUT_CREDIT, INPUT_END, ITEM, READY } from '../../protocol/frames.js'
import { sendLimitsOf } from '../../protocol/send-limits.js'
import type { IncomingRequest } from '../../rpc/incoming/request.js'
import { packMessage } from '../../values/codec/pack-message.js'
import { toFailure } from '../../values/failure.js'
import { type Packed, sizeOf } from '../../values/pack.js'
import { unpack } from '../../values/unpack.js'

type Check = (item: unknown) => MaybePromise<unknown>
type Source = Partial<AsyncIterable<unknown> & Iterable<unknown>> | null | undefined

const requestOfIncoming = new WeakMap<object, IncomingRequest>()

/** Sends a handler's items as fast as the reader takes them. However the stream ends, the source is told to return. */
export async function pump(request: IncomingRequest, source: unknown, check: Check): Promise<void> {
  const { env, link } = request
  const iterator = (source as Source)?.[Symbol.asyncIterator]?.() ?? (source as Source)?.[Symbol.iterator]?.()
  if (!iterator)
    throw new BusError('BAD_RESULT', `The handler of ${request.label} must be a generator or return an iterable.`)
  const credit = new Credit(() => streamWindowOf(env))
  let wake = noop
  let closing: Promise<unknown> | undefined
  const close = (): void => {
    closing ??= new Promise((resolve) => resolve(iterator.return?.())).catch((error) => {
      env.report.error(`The clean-up of ${request.label} threw:`, error)
    })
    wake()
  }
  request.onCredit = (items, bytes): void => {
    credit.refund(items, bytes)
    wake()
  }
  request.onEnd(close)
  const loop = async (): Promise<void> => {
    while (!request.ended) {
      if (!credit.available) {
        await new Promise<void>((resolve) => {
          wake = resolve
        })
        continue
      }
      const step = await nextOfStream<MaybePromise<IteratorResult<unknown>>>(request, iterator)
      if (step.done) closing ??= Promise.resolve()
      if (step.done || request.ended) return
      const checked = check(step.value)
      const item = packMessage(isThenable(checked) ? await checked : checked, sendLimitsOf(env), { root: 'item' })
      if (request.pendingEmits) await request.pendingEmits
      credit.spend(sizeOf(item))
      request.send([ITEM, request.id, item], sizeOf(item))
      link.outbox.flushIfOverdue()
    }
  }
  try {
    await runAsStream(request, loop)
  } finally {
    close()
    await closing
  }
}

/** A channel's `call.incoming`. One bad item ends the whole channel. */
export function openIncoming(request: IncomingRequest, check: Check): AsyncIterableIterator<unknown> {
  const { env, link, caller, id } = request
  const items = new AsyncQueue<Packed>()
  const window = new ReceiveWindow(
    () => streamWindowOf(env),
    (count, bytes) => request.send([INPUT_CREDIT, id, count, bytes]),
  )
  const refuse = (error: unknown): void => request.interrupt(toFailure(error) as BusError)
  let unreadBytes = 0
  const hold = (bytes: number): void => {
    unreadBytes += bytes
    caller.heldBytes += bytes
  }
  const taken = (item: Packed): void => {
    window.taken(sizeOf(item))
    if (!request.ended) hold(-sizeOf(item))
  }

  request.onInput = (frame): void => {
    if (frame[0] === INPUT_END) {
      request.closeInput()
      return items.end()
    }
    if (frame[0] !== INPUT) throw new ProtocolError('a frame that no channel takes')
    let item: Packed
    try {
      item = link.admit(frame[2], 'item')
      caller.checkRoom(sizeOf(item), `An item for ${request.label}`)
    } catch (error) {
      return refuse(error)
    }
    window.arrived(sizeOf(item))
    hold(sizeOf(item))
    // Once the handler has stopped reading, the caller's sends must not wait for it.
    if (items.ended) taken(item)
    else items.push(item)
  }
  request.onEnd(() => {
    hold(-unreadBytes)
    // Ending it quietly would let a handler take a cut-off input for a whole one.
    if (request.signal.aborted) items.end({ error: request.signal.reason })
    else items.abandon()
  })
  request.send([READY, id])

  const next = async (): Promise<IteratorResult<unknown, undefined>> => {
    if (request.ended) request.signal.throwIfAborted()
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
  const incoming = iteratorOf(next, () => {
    for (const unread of items.abandon()) taken(unread)
  })
  requestOfIncoming.set(incoming, request)
  return incoming
}

/** Calls `listener` at the point among the caller's calls where it called `end()`, or at once if that has passed. */
export function onInputClosing(incoming: object, listener: () => void): void {
  const request = requestOfIncoming.get(incoming)
  if (!request || request.isInputClosing) listener()
  else request.onInputClosing = listener
}
