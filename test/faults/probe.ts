import { z } from 'zod'
import { type Call, channel, contract, event, implement, method, stream, typed } from '../../shared/index.js'

// The service that the fault tests run in main, in a worker and in a window, in memory and in Electron.

export interface Ledger {
  /** Handlers of `hold`, `ticks` and `sink` that have started, and clean-ups of them that have run. */
  opened: number
  cleaned: number
  secretRuns: number
  /** Fields that have appeared on a built-in prototype. */
  polluted: string[]
}

const anything = typed<unknown>()

const Rows = z.array(z.object({ id: z.number(), name: z.string(), size: z.number(), done: z.boolean() }))
const rowAt = (id: number): z.output<typeof Rows>[number] => ({ id, name: `row ${id}`, size: 0.5, done: false })

const members = {
  echo: method({ input: anything, output: anything }),
  /** What the handler was given, for a value that couldn't make the trip back. */
  typeOf: method({ input: anything, output: z.string() }),
  whoAmI: method({ output: anything }),
  /** Returns its params at `release`. */
  hold: method({ input: anything, output: anything }),
  release: method(),
  /** Keeps the thread for this many milliseconds. */
  spin: method({ input: z.number() }),
  bytes: method({ input: z.number(), output: z.instanceof(Uint8Array) }),
  rows: method({ input: z.number(), output: Rows }),
  /** One row, this many times: little to hold, and much to parse. */
  sameRow: method({ input: z.number(), output: Rows }),
  fail: method(),
  emit: method({ input: anything }),
  /** Emits the numbers below this one, in one loop. */
  emitMany: method({ input: z.number() }),
  ledger: method({ output: typed<Ledger>() }),
  ticks: stream({ item: z.number() }),
  /** Never reads. */
  sink: channel({ send: anything, receive: anything }),
  changed: event(anything),
  secret: method(),
  secretChanged: event(anything),
}

export const near = contract('near', members)
export const far = contract('far', members)
export const inWindow = contract('inWindow', members)
export type Probe = typeof near

/** A grant's entries for everything but the secrets. */
export function openParts({ $namespace }: Probe): string[] {
  return Object.keys(members).flatMap((name) => (name.startsWith('secret') ? [] : `${$namespace}.${name}`))
}

function aborted({ signal }: Call): Promise<void> {
  return new Promise((resolve) => (signal.aborted ? resolve() : signal.addEventListener('abort', () => resolve())))
}

export function probeService(probe: Probe): ReturnType<typeof implement<Probe>> {
  return implement(probe, (service) => {
    const ledger = { opened: 0, cleaned: 0, secretRuns: 0 }
    const held = new Set<() => void>()
    return {
      echo: (value) => value,
      typeOf: (value) => typeof value,
      whoAmI: (_params, call) => call.peer,
      hold(value, call) {
        ledger.opened++
        return new Promise((resolve) => {
          const end = (): void => {
            ledger.cleaned++
            held.delete(end)
            call.signal.removeEventListener('abort', end)
            resolve(value)
          }
          held.add(end)
          call.signal.addEventListener('abort', end)
        })
      },
      release() {
        for (const end of [...held]) end()
      },
      spin(ms) {
        const until = performance.now() + ms
        while (performance.now() < until);
      },
      bytes: (length) => new Uint8Array(length),
      rows: (length) => Array.from({ length }, (_, id) => rowAt(id)),
      sameRow: (length) => new Array(length).fill(rowAt(0)),
      fail() {
        throw new Error('It failed.')
      },
      emit(value) {
        service.emit.changed(value)
        service.emit.secretChanged(value)
      },
      emitMany(count) {
        for (let index = 0; index < count; index++) service.emit.changed(index)
      },
      ledger: () => ({
        ...ledger,
        polluted: [Object, Array, Error, Function].flatMap(({ prototype }) => Object.keys(prototype)),
      }),
      async *ticks() {
        ledger.opened++
        try {
          for (let tick = 0; ; tick++) yield tick
        } finally {
          ledger.cleaned++
        }
      },
      async *sink(_params, call) {
        ledger.opened++
        try {
          yield 'open'
          await aborted(call)
        } finally {
          ledger.cleaned++
        }
      },
      secret: () => void ledger.secretRuns++,
    }
  })
}
