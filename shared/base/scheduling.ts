import { soon } from './async.js'

// Ways to run a callback later that need no timer: a hidden page's timers are held back, and a test's may be fake.

interface TaskChannel {
  readonly port1: { onmessage: () => void }
  readonly port2: { postMessage(message: null): void }
}

interface Globals {
  readonly process?: { readonly type?: string; readonly versions?: { node?: string }; nextTick(run: () => void): void }
  readonly MessageChannel: new () => TaskChannel
}

const { process, MessageChannel } = globalThis as unknown as Globals
/** A bundler's stand-in for `process` uses timers, and so may Node's own inside a renderer. */
const isNode = process?.versions?.node !== undefined && process.type !== 'renderer' && process.type !== 'worker'
const nextTick = isNode ? process?.nextTick : undefined

const tasks: (() => void)[] = []
let channel: TaskChannel | undefined
let waitingForMicrotasks = 0

/** Runs `callback` in a task of its own, as a port's message does. For pages and Web Workers. */
export function inNewTask(callback: () => void): void {
  if (!channel) {
    channel = new MessageChannel()
    channel.port1.onmessage = (): void => tasks.shift()?.()
  }
  tasks.push(callback)
  channel.port2.postMessage(null)
}

/** Runs `callback` once the microtask queue is empty: all code that an `await` can resume by now has run. */
export function afterMicrotasks(callback: () => void): void {
  const run = (): void => {
    waitingForMicrotasks--
    callback()
  }
  waitingForMicrotasks++
  // Node runs a tick that a microtask has queued only after the last microtask.
  if (nextTick) soon(() => nextTick(run))
  else inNewTask(run)
}

/**
 * Schedules a delivery on a port that is only an object in this process. Two such ports can keep the microtask queue
 * full for ever, so they stand back while anything waits for it to empty.
 */
export function deliverSoon(callback: () => void): void {
  if (waitingForMicrotasks === 0) soon(callback)
  else if (nextTick) soon(() => nextTick(() => soon(callback)))
  else inNewTask(callback)
}
