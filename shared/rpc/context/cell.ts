import { chain, type MaybePromise } from '../../base/async.js'
import { isPlain } from '../../base/collections.js'
import type { Schema } from '../../contract/schema/standard.js'
import { isPure, parse } from '../../contract/schema.js'
import { pack, type ValueLimits } from '../../values/pack.js'
import { unpack } from '../../values/unpack.js'

/** Every call of one caller shares its context, so no handler may change it. */
function freeze<T>(value: T): T {
  if (Object.isFrozen(value) || !(Array.isArray(value) || isPlain(value))) return value
  for (const part of Object.values(Object.freeze(value))) freeze(part)
  return value
}

/** A copy of an app's context, which its later changes can't reach. Throws if it can't cross. */
export function copyContext(context: unknown, limits: ValueLimits): unknown {
  return unpack(pack(context, limits, { root: 'context' }))
}

/** One caller's whole context in this peer. Requests hold the cell and not its value, so a change reaches them all. */
export class ContextCell {
  /** Goes up at each `set`. */
  version = 0
  /** Each takes a change on to another peer, and resolves once that peer has applied it. */
  readonly followers = new Set<() => Promise<unknown>>()
  /** Each hears of a change once it is on its way to the followers, so what it sends arrives after it. */
  readonly listeners = new Set<() => void>()
  private current: unknown
  private parsed: Map<Schema, unknown> | undefined

  constructor(value?: unknown) {
    this.current = freeze(value)
  }

  get value(): unknown {
    return this.current
  }

  set(value: unknown): void {
    this.current = freeze(value)
    this.parsed = undefined
    this.version++
  }

  /** Parses once for each value, unless the schema runs the app's code, which may look at the time or a database. */
  parseBy(schema: Schema): MaybePromise<unknown> {
    const known = this.parsed?.get(schema)
    if (known !== undefined) return known
    const { version } = this
    return chain(parse(schema, this.current, 'BAD_PARAMS', 'Bad context', 'context'), (context) => {
      if (version !== this.version || !isPure(schema)) return context
      this.parsed ??= new Map()
      this.parsed.set(schema, freeze(context))
      return context
    })
  }
}
