import { AsyncQueue } from '../base/async-queue.js'
import { deliverSoon } from '../base/scheduling.js'

export interface PortMessage {
  readonly data: unknown
  readonly ports: readonly Port[]
}

/** What a DOM `MessagePort` and Electron's `MessagePortMain` have in common. */
export interface Port {
  postMessage(message: unknown, transfer?: never): void
  start(): void
  close(): void
}

type Listen = (type: 'message' | 'messageerror' | 'close', listener: (event: PortMessage) => void) => void

/** A message that could not be read arrives as one without data. */
export function startPort(port: Port, onMessage: (event: PortMessage) => void, onClose: () => void): void {
  const emitter = port as { addEventListener?: Listen; on?: Listen }
  const listen = (emitter.addEventListener ?? emitter.on) as Listen
  listen.call(port, 'message', onMessage)
  listen.call(port, 'messageerror', onMessage)
  listen.call(port, 'close', onClose)
  port.start()
}

/** Hands every message back to its sender, so that a call within one peer is a call like any other. */
export function echoPort(): Port {
  const messages = new AsyncQueue<unknown>()
  let deliver: (event: PortMessage) => void
  const port: Port & { on: Listen } = {
    on(type, listener) {
      if (type === 'message') deliver = listener
    },
    postMessage(data) {
      messages.push(data)
      deliverSoon(() => deliver({ data: messages.shift(), ports: [] }))
    },
    start() {},
    close() {},
  }
  return port
}
