import type { IpcMainEvent } from 'electron'
import { isThenable } from '../../shared/base/async.js'
import { IPC_ADDRESS } from '../../shared/contract/channels.js'
import { CALL, MAX_NAME_LENGTH, RESULT, SEND } from '../../shared/protocol/frames.js'
import type { Link } from '../../shared/protocol/link.js'
import type { IncomingSpan, Observer } from '../../shared/rpc/hooks/hooks.js'
import { type Packed, pack } from '../../shared/values/pack.js'
import type { ChannelMessage } from '../ipc/electron-dispatch.js'

/** Electron carries some values that the bus doesn't. */
function packed(value: unknown): Packed {
  try {
    return pack(value)
  } catch {
    return '[unreadable]'
  }
}

/** A message's params are the list of its arguments. */
export function spanOf(
  observer: Observer,
  link: Link,
  { kind, channel, args }: ChannelMessage,
): IncomingSpan | undefined {
  const exchange = {
    address: IPC_ADDRESS,
    method: channel.slice(0, MAX_NAME_LENGTH),
    value: packed(args),
    link,
    extra: undefined,
  }
  return observer.serving({ ...exchange, kind: kind === 'invoke' || kind === 'sendSync' ? CALL : SEND }, () => ({}))
}

/** Runs `handle` as the span's handler, and ends the span with its answer. */
export function traceHandler(
  span: IncomingSpan,
  message: ChannelMessage,
  handle: (message: ChannelMessage) => unknown,
): unknown {
  const succeed = (result: unknown): void => {
    span.sent([RESULT, 0, packed(result)])
    span.end()
  }
  const fail = (error: unknown): void => span.end({ error })
  const isSync = message.kind === 'sendSync'
  let result: unknown
  try {
    span.run(() => {
      result = handle(isSync ? { ...message, event: watchReturn(message.event as IpcMainEvent, succeed) } : message)
    })
  } catch (error) {
    fail(error)
    throw error
  }
  if (isSync) return undefined
  if (isThenable(result)) {
    const settled = Promise.resolve(result)
    settled.then(succeed, fail)
    return settled
  }
  if (message.kind === 'invoke') succeed(result)
  else span.end()
  return result
}

export function tracePush(observer: Observer, link: Link, channel: string, args: unknown[], send: () => void): void {
  observer.emitting(IPC_ADDRESS, channel.slice(0, MAX_NAME_LENGTH), packed(args), undefined, () => {
    send()
    observer.deliveredTo(link.remote.name)
  })
}

/** Electron's `returnValue` can't be redefined, and its other properties work only on the event itself. */
function watchReturn(event: IpcMainEvent, onReturn: (value: unknown) => void): IpcMainEvent {
  return new Proxy({} as IpcMainEvent, {
    get(_, key) {
      const value: unknown = Reflect.get(event, key)
      return typeof value === 'function' ? value.bind(event) : value
    },
    has: (_, key) => key in event,
    set(_, key, value) {
      const isSet = Reflect.set(event, key, value)
      if (key === 'returnValue') onReturn(value)
      return isSet
    },
  })
}
