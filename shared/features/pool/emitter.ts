import { badParams, quote } from '../../base/bus-error.js'
import { Listeners } from '../../base/listeners.js'
import type { WorkerEvents, WorkerListener } from './handle.js'

/** The events of a worker's handle. */
export class WorkerEmitter {
  private readonly listeners: { [Event in keyof WorkerEvents]: Listeners<WorkerEvents[Event]> }

  constructor(onThrow: (error: unknown) => void) {
    this.listeners = { exit: new Listeners(onThrow), error: new Listeners(onThrow) }
  }

  on<Event extends keyof WorkerEvents>(event: Event, listener: WorkerListener<Event>): () => void {
    return this.listenersOf(event, listener).add(listener)
  }

  once<Event extends keyof WorkerEvents>(event: Event, listener: WorkerListener<Event>): () => void {
    return this.listenersOf(event, listener).add(listener, true)
  }

  off<Event extends keyof WorkerEvents>(event: Event, listener: WorkerListener<Event>): void {
    this.listenersOf(event, listener).remove(listener)
  }

  removeListener<Event extends keyof WorkerEvents>(event: Event, listener: WorkerListener<Event>): void {
    this.off(event, listener)
  }

  protected emit<Event extends keyof WorkerEvents>(event: Event, value: WorkerEvents[Event]): void {
    this.listeners[event].emit(value)
  }

  private listenersOf<Event extends keyof WorkerEvents>(
    event: Event,
    listener: unknown,
  ): Listeners<WorkerEvents[Event]> {
    if (!Object.hasOwn(this.listeners, event))
      throw badParams(`A worker has the events "exit" and "error", not ${quote(event)}.`)
    if (typeof listener !== 'function') throw badParams(`The listener is ${quote(listener)}. Give a function.`)
    return this.listeners[event]
  }
}
