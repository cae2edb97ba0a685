import { isThenable, noop } from '../base/async.js'
import { BusError } from '../base/bus-error.js'
import { isObject, setOwn } from '../base/collections.js'
import { align, NOWHERE } from '../values/diff/align.js'
import { childOf, sealedFormOf } from '../values/diff/seal.js'
import { between, commonEnds, containerOf, equal, itemsOf, partsOf, shapeOf } from '../values/diff/shape.js'
import { type Layout, layoutOf, type Shell } from './schema/layout.js'
import { parse, type Schema, transforms } from './schema.js'

// Checks the next value of a state against its schema, at the cost of what changed: a part that is the very object that
// passed last time is not looked at again. That is sound because a state's values are frozen.

/** Stands for "no value has passed here", since `undefined` may have. */
export const NO_VALUE = Symbol('no value')

/** For a frozen input that its schema changed, as by dropping a field: what it became. */
const outputs = new WeakMap<object, { readonly schema: Schema; readonly output: unknown }>()

type Collection = Extract<Layout, { item: Schema }>

/** What an error calls the state, and its code. */
export interface Subject {
  readonly code: 'BAD_PARAMS' | 'BAD_RESULT'
  readonly name: string
}

/** `parsed`, with each part that the schema merely copied swapped for the input's own. */
function shared(parsed: unknown, input: unknown): unknown {
  const shape = shapeOf(parsed)
  if (parsed === input || shape === 'primitive' || shape !== shapeOf(input)) return parsed
  if (shape !== 'array' && shape !== 'object') return equal(parsed, input) ? input : parsed
  const { keys, items } = partsOf(parsed, shape)
  let isSame = items.length === (keys ? Object.keys(input as object) : (input as unknown[])).length
  const parts = Array.from(items, (item, index) => {
    const key = (keys ? keys[index] : index) as string
    const own = childOf(input, key)
    const part = shared(item, own)
    isSame &&= Object.is(part, own) && (own !== undefined || Object.hasOwn(input as object, key))
    return part
  })
  if (isSame) return input
  // Its output is remembered, so it must not change either.
  Object.freeze(input)
  return containerOf(shape, keys, parts)
}

function knownFormOf(schema: Schema, value: unknown): unknown {
  if (!isObject(value)) return value
  const known = outputs.get(value)
  return sealedFormOf(known?.schema === schema ? known.output : value)
}

class Conformer {
  constructor(private readonly subject: Subject) {}

  part(schema: Schema, input: unknown, previous: unknown): unknown {
    if (Object.is(input, previous)) return input
    if (!isObject(input)) return this.whole(schema, input)
    const known = outputs.get(input)
    if (known?.schema === schema) return known.output
    if (sealedFormOf(input) === previous) return previous
    const output = this.byLayout(schema, input, previous)
    const shape = shapeOf(input)
    if (output !== input && (shape === 'array' || shape === 'object'))
      outputs.set(Object.freeze(input), { schema, output })
    return output
  }

  whole(schema: Schema, input: unknown): unknown {
    const { code, name } = this.subject
    return this.settled(schema, input, (value) => {
      const parsed = parse(schema, value, code, `Bad value for ${name}`, 'value')
      if (!isThenable(parsed)) return parsed
      parsed.then(noop, noop)
      throw new BusError(code, `The schema of ${name} is async. A state's must be sync, so check that in a method.`)
    })
  }

  private settled(schema: Schema, input: unknown, run: (value: unknown) => unknown): unknown {
    const output = shared(run(input), input)
    if (Object.is(output, input) || !transforms(schema)) return output
    try {
      if (Object.is(shared(run(output), output), output)) return output
    } catch {
      // Refusing its own output is the same fault as changing it.
    }
    const { code, name } = this.subject
    const fix = "A state's schema must leave it as it is, so transform the value before you set it."
    throw new BusError(code, `The schema of ${name} changes or refuses its own output. ${fix}`)
  }

  private byShell(schema: Schema, shell: Shell | undefined, input: unknown): unknown {
    if (!shell) return input
    return this.settled(schema, input, (value) => {
      const verdict = shell(value)
      if (verdict.issues) throw new Error('A container broke its own rules.')
      return verdict.value
    })
  }

  private byLayout(schema: Schema, input: object, previous: unknown): unknown {
    const layout = layoutOf(schema)
    const shape = shapeOf(input)
    if (layout?.shape === 'wrapper') {
      const inner = layout.innerOf(input)
      const isSameBranch = isObject(previous) && layout.innerOf(previous) === inner
      return inner ? this.byLayout(inner, input, isSameBranch ? previous : NO_VALUE) : this.whole(schema, input)
    }
    if (!layout || shape !== (layout.shape === 'record' ? 'object' : layout.shape)) return this.whole(schema, input)
    const before = shapeOf(previous) === shape ? (previous as object) : undefined
    if (layout.shape === 'object') return this.byShell(schema, layout.shell, this.fields(layout.fieldOf, input, before))
    const items =
      layout.shape === 'array'
        ? this.items(layout.item, input as unknown[], before ? itemsOf(before) : [])
        : this.entries(layout, input, before)
    return this.byShell(schema, layout.shell, items)
  }

  private fields(fieldOf: (name: string) => Schema | undefined, input: object, previous: object | undefined): object {
    let output = input
    for (const [name, field] of Object.entries(input)) {
      const schema = isObject(field) && fieldOf(name)
      const checked = schema ? this.part(schema, field, (previous && childOf(previous, name)) ?? NO_VALUE) : field
      if (Object.is(checked, field)) continue
      if (output === input) output = { ...input }
      setOwn(output, name, checked)
    }
    return output
  }

  private items(schema: Schema, input: unknown[], previous: readonly unknown[]): unknown[] {
    const [start, end] = commonEnds(previous, input)
    const before = between(previous, start, end)
    const middle = between(input, start, end).map((item) => (before.length > 0 ? knownFormOf(schema, item) : item))
    const sources = before.length > 0 ? align(before, middle, 1) : []
    let output = input
    middle.forEach((item, index) => {
      const from = sources[index] ?? NOWHERE
      const checked = this.part(schema, item, from === NOWHERE ? NO_VALUE : before[from])
      if (Object.is(checked, input[start + index])) return
      if (output === input) output = Array.from(input)
      output[start + index] = checked
    })
    return output
  }

  private entries(layout: Collection, input: object, previous: object | undefined): object {
    const shape = shapeOf(input)
    const { keys: given, items } = partsOf(input, shape)
    const keys = given?.slice()
    const had = (key: unknown): boolean =>
      previous !== undefined &&
      (shape === 'object' ? Object.hasOwn(previous, key as string) : (previous as Set<unknown>).has(key))
    let isSame = true
    const checked = items.map((item, index) => {
      const key = keys ? keys[index] : item
      const isOld = had(key)
      if (keys && !isOld) keys[index] = this.part(layout.key as Schema, key, NO_VALUE)
      const part = this.part(layout.item, item, !isOld ? NO_VALUE : keys ? childOf(previous, key) : item)
      isSame &&= Object.is(part, item) && (!keys || Object.is(keys[index], key))
      return part
    })
    return isSame ? input : containerOf(shape, keys, checked)
  }
}

/**
 * Parses `input`, where `previous` is a sealed value that has passed the same schema, or `NO_VALUE`. Parts that the
 * schema leaves as they are keep their identity.
 */
export function conform(schema: Schema, input: unknown, previous: unknown, subject: Subject): unknown {
  const conformer = new Conformer(subject)
  try {
    return conformer.part(schema, input, previous)
  } catch {
    // A part doesn't know its path, so the schema as a whole words the error.
    return conformer.whole(schema, input)
  }
}
