import { BusError, messageOf, quote } from '../base/bus-error.js'
import { isObject, setOwn } from '../base/collections.js'
import { realm, type TypeEntry } from '../base/realm.js'
import { kindOf } from './kind.js'
import type { Packed } from './pack.js'
import { type ErrorPlaceholder, fieldsOf, type InstancePlaceholder, type Placeholder, viewOf } from './placeholder.js'
import { unregisteredErrors } from './registry.js'
import { readTapes } from './tape-reader.js'
import { cyclicFromPages } from './value-limits.js'

export type Bulk = string | Uint8Array

const BUILT_IN_ERRORS = [EvalError, RangeError, ReferenceError, SyntaxError, TypeError, URIError, AggregateError]

/** Replaces each thing directly under `container` with what `replace` gives for it. */
function rewrite(container: object, replace: (value: unknown) => unknown, keysOf = Object.keys): void {
  const kind = kindOf(container)
  // These have a key for every byte or character.
  if (kind === 'bytes' || kind === 'boxed') return
  if (kind === 'map' || kind === 'set') {
    const collection = container as Map<unknown, unknown> & Set<unknown>
    const entries = [...collection.entries()].map(([key, value]) => [replace(key), replace(value)])
    collection.clear()
    for (const [key, value] of entries) kind === 'map' ? collection.set(key, value) : collection.add(key)
    return
  }
  for (const key of keysOf(container)) {
    const value = Object.getOwnPropertyDescriptor(container, key)?.value
    const replacement = replace(value)
    if (!Object.is(replacement, value)) Reflect.defineProperty(container, key, { value: replacement })
  }
}

function setHidden(target: object, key: string, value: unknown): void {
  Reflect.defineProperty(target, key, { value, writable: true, enumerable: false, configurable: true })
}

class Reviver {
  private readonly revived = new Map<object, unknown>()
  /** What a cycle was given in place of an instance that `decode` hadn't made yet. */
  private readonly shells = new Map<unknown, unknown>()
  private readonly decoding = new Set<unknown>()
  private metCycle = false

  constructor(
    private readonly placeholders: Set<unknown>,
    private readonly bulk: readonly Bulk[],
  ) {}

  run(data: unknown): unknown {
    const value = this.revive(data)
    if (!this.metCycle) return value
    const visited = new Set<object>()
    const mend = (each: unknown): unknown => {
      const real = this.shells.get(each) ?? each
      if (isObject(real) && !visited.has(real)) {
        visited.add(real)
        rewrite(real, mend, Object.getOwnPropertyNames)
      }
      return real
    }
    // A private field can't be mended, so the shell that it holds at least gets the instance's fields.
    for (const [shell, real] of this.shells) Object.defineProperties(shell, Object.getOwnPropertyDescriptors(real))
    for (const shell of this.shells.keys()) rewrite(shell as object, mend)
    return mend(value)
  }

  private readonly revive = (value: unknown): unknown => {
    if (!isObject(value)) return value
    if (this.revived.has(value)) {
      this.metCycle ||= this.decoding.has(value)
      return this.revived.get(value)
    }
    if (this.placeholders.has(value)) return this.revivePlaceholder(value as unknown as Placeholder)
    this.revived.set(value, value)
    rewrite(value, this.revive)
    return value
  }

  private revivePlaceholder(placeholder: Placeholder): unknown {
    if (placeholder.kind === 'bulk') {
      const whole = this.bulk.at(placeholder.index)
      if (whole && whole.length !== placeholder.length) throw new Error('it misstates the length of its text or bytes')
      const value = typeof whole === 'object' ? viewOf(placeholder.tag, whole.buffer) : whole
      this.revived.set(placeholder, value)
      return value
    }
    const type = realm.typesById.get(placeholder.type as string)
    if (placeholder.kind === 'error') return this.reviveError(placeholder, type)
    if (!type) {
      throw new BusError(
        'UNSENDABLE',
        `The type ${quote(placeholder.type)} is unknown here. Call registerType on both ends.`,
      )
    }
    if (type.decode) return this.decode(placeholder, type)
    const instance = Object.create(type.prototype)
    this.revived.set(placeholder, instance)
    for (const [key, field] of fieldsOf(placeholder.encoded)) setOwn(instance, key, this.revive(field))
    return instance
  }

  private decode(placeholder: InstancePlaceholder | ErrorPlaceholder, type: TypeEntry): unknown {
    const shell = Object.create(type.prototype)
    this.revived.set(placeholder, shell)
    this.decoding.add(placeholder)
    const instance = type.decode?.(this.revive(placeholder.encoded))
    this.decoding.delete(placeholder)
    this.revived.set(placeholder, instance)
    if (this.metCycle && isObject(instance)) this.shells.set(shell, instance)
    return instance
  }

  private keepType(error: Error, type: string, encoded: unknown): void {
    try {
      unregisteredErrors.set(error, { type, encoded: this.revive(encoded) })
    } catch {
      // What it encoded holds another class that is unknown here, so it goes on as a plain error.
    }
  }

  /** An error whose type is unknown here arrives as a plain one with its name and fields. */
  private reviveError(placeholder: ErrorPlaceholder, type: TypeEntry | undefined): unknown {
    const name = String(placeholder.name)
    const message = String(placeholder.message)
    const error = (type?.decode ? this.decode(placeholder, type) : new Error(message)) as Error
    if (!type?.decode) {
      const Class = placeholder.bus ? BusError : (BUILT_IN_ERRORS.find((each) => each.name === name) ?? Error)
      Object.setPrototypeOf(error, type?.prototype ?? Class.prototype)
      this.revived.set(placeholder, error)
      if (error.name !== name) setHidden(error, 'name', name)
      for (const [key, field] of fieldsOf(placeholder.fields)) setOwn(error, key, this.revive(field))
      if (!type && typeof placeholder.type === 'string') this.keepType(error, placeholder.type, placeholder.encoded)
    }
    for (const key of ['cause', 'errors']) {
      if (Object.hasOwn(placeholder.hidden, key) && !(key in error))
        setHidden(error, key, this.revive(placeholder.hidden[key]))
    }
    setHidden(error, 'stack', typeof placeholder.stack === 'string' ? placeholder.stack : `${name}: ${message}`)
    return error
  }
}

/** The value that `pack` copied. It takes over `packed`, so call it once. */
export function unpack(packed: Packed, bulk: readonly Bulk[] = []): unknown {
  if (typeof packed !== 'object' || packed === null) return packed
  if (!packed[2]?.length && !packed[3]) return packed[0]
  try {
    const data = packed[2]?.length ? new Reviver(new Set(packed[2]), bulk).run(packed[0]) : packed[0]
    const value = packed[3] ? readTapes(packed[3], data) : data
    const limits = cyclicFromPages.get(packed[0] as object)
    // A schema will be given the value that was made here, or an error's data.
    if (limits && isObject(value)) {
      for (const each of [value, value.data].filter(isObject)) cyclicFromPages.set(each, limits)
    }
    return value
  } catch (cause) {
    if (cause instanceof BusError) throw cause
    throw new BusError('UNSENDABLE', `A value could not be decoded: ${messageOf(cause)}`, { cause })
  }
}
