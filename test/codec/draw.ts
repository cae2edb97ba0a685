import * as z from 'zod'
import { registerType } from '../../shared/values/registry.js'

// Draws schemas, and values that mostly fit them, from a seed.

export class Dice {
  constructor(private state: number) {}

  below(count: number): number {
    this.state = (Math.imul(this.state, 1664525) + 1013904223) >>> 0
    return Math.floor(((Math.imul(this.state ^ (this.state >>> 15), 0x2c1b3c6d) >>> 0) / 2 ** 32) * count)
  }

  oneIn(count: number): boolean {
    return this.below(count) === 0
  }

  pick<T>(items: readonly T[]): T {
    return items[this.below(items.length)] as T
  }

  times<T>(most: number, make: (index: number) => T): T[] {
    return Array.from({ length: this.below(most + 1) }, (_, index) => make(index))
  }
}

export class Money {
  constructor(readonly cents: number) {}
}
registerType(Money, { id: 'codec-test.money' })

class Entity {
  id = 1
}

const KEYS = ['id', 'a', 'b', 'name', '0', '7', 'toString', 'constructor', 'length', '', 'a b', '"]);throw 1//', '`\n']
const TEXTS = [
  '',
  'a',
  'ab',
  ' pad ',
  'héllo',
  '😀',
  '😀😀',
  '\ud800',
  '\0',
  'x'.repeat(12),
  'x'.repeat(13),
  'a@b.example',
]
const NUMBERS = [0, -0, 1, -1, 5, 0.5, 2046, 2047, 2048, -(2 ** 31), 2 ** 31, 2 ** 53, 1e300, Number.MIN_VALUE]

export interface Drawn {
  schema: z.ZodType
  value(): unknown
}

export class Drawer {
  /** What the schemas' callbacks were called with, in order. */
  calls: string[] = []
  /** One in this many values is anything at all. */
  faultEvery = Infinity
  shareEvery = Infinity
  private made: object[] = []

  constructor(readonly dice: Dice) {}

  /** Anything, with shared references and cycles. */
  anything = (depth = 0): unknown => {
    const { dice } = this
    const keep = <T extends object>(object: T): T => {
      this.made.push(object)
      return object
    }
    const inner = () => this.anything(depth + 1)
    const fill = (object: object) => {
      keep(object)
      for (const key of dice.times(3, () => dice.pick([...KEYS, '__proto__'])))
        Object.defineProperty(object, key, { value: inner(), enumerable: true, configurable: true, writable: true })
      return object
    }
    const leaves = [
      () => dice.pick(TEXTS),
      () => dice.pick([...NUMBERS, NaN, Infinity]),
      () => dice.pick([true, false, null, undefined, 12n]),
      () => keep(new Date(dice.pick([0, 1e12, NaN]))),
      () => keep(dice.pick([new Uint8Array([1, 2, 3]).subarray(1), new Float64Array([1]), new ArrayBuffer(2)])),
      () => (this.made.length > 0 ? dice.pick(this.made) : null),
    ]
    const containers = [
      () => fill({}),
      () => fill(dice.pick([{}, Object.create(null), new Entity()])),
      () => Object.assign(keep([]), dice.times(3, inner)),
      () => keep(new Map(dice.times(2, () => [inner(), inner()]))),
      () => keep(new Set(dice.times(2, inner))),
    ]
    const rare = [
      () => fill(new Money(1)),
      () => keep(Object.assign(new Error('x'), { stack: '', data: inner() })),
      () => keep(/a/g),
      () => keep(Object.assign([1], { extra: 2 })),
      () => keep(Object.assign(new Array(2), { 1: 1 })),
      () => dice.pick([Symbol.iterator, Math.max, new WeakMap()]),
    ]
    if (dice.oneIn(60)) return dice.pick(rare)()
    return dice.pick(depth > 2 || dice.oneIn(2) ? leaves : containers)()
  }

  forget(): void {
    this.made = []
  }

  draw(depth = 0): Drawn {
    const { dice } = this
    const { schema, value } = dice.pick(
      depth > 2 || (depth > 0 && dice.oneIn(3)) ? this.leaves() : this.composites(depth + 1),
    )()
    const earlier: unknown[] = []
    return {
      schema,
      value: () => {
        if (dice.oneIn(this.faultEvery) && this.faultEvery < Infinity)
          return dice.oneIn(2) ? undefined : this.anything()
        if (this.shareEvery < Infinity && earlier.length > 0 && dice.oneIn(this.shareEvery)) return dice.pick(earlier)
        earlier.push(value())
        return earlier.at(-1)
      },
    }
  }

  private noting<T>(name: string, callback: (value: unknown) => T): (value: unknown) => T {
    return (value) => {
      this.calls.push(`${name} ${typeof value === 'object' || typeof value === 'symbol' ? '' : value}`)
      return callback(value)
    }
  }

  private leaves(): (() => Drawn)[] {
    const { dice } = this
    const of = (schema: z.ZodType, good: unknown[], edges: unknown[] = []) => ({
      schema,
      value: () =>
        dice.pick(edges.length > 0 && this.faultEvery < Infinity && dice.oneIn(this.faultEvery / 4) ? edges : good),
    })
    return [
      () => of(z.string(), TEXTS),
      () => of(z.number(), NUMBERS, [NaN, Infinity]),
      () => of(z.boolean(), [true, false]),
      () => of(z.string().min(2).max(3), ['ab', 'abc', 'a😀'], TEXTS),
      () => of(z.string().length(2), ['ab'], TEXTS),
      () => of(z.email(), ['a@b.example'], TEXTS),
      () => of(z.string().trim(), TEXTS),
      () => of(z.int().nonnegative(), [0, -0, 7, 2 ** 40], NUMBERS),
      () => of(z.number().positive().lt(5), [Number.MIN_VALUE, 1, 4.999999999999999], NUMBERS),
      () => of(z.number().multipleOf(5), [0, 5], NUMBERS),
      () => of(z.coerce.number(), ['1', 2, null], TEXTS),
      () => of(z.enum(['a', 'ab']), ['a', 'ab'], TEXTS),
      () => of(z.literal([0, null, true, 12n]), [0, -0, null, true, 12n], NUMBERS),
      () => of(z.bigint(), [1n, -(2n ** 70n)]),
      () => of(dice.pick([z.undefined(), z.void()]), [undefined]),
      () => of(z.null(), [null]),
      () => ({ schema: dice.pick([z.date(), z.date().min(new Date(0))]), value: () => new Date(dice.below(1e9)) }),
      () => ({ schema: z.instanceof(Uint8Array), value: () => new Uint8Array([1, 2, 3]).subarray(dice.below(3)) }),
      () => ({ schema: z.instanceof(Money), value: () => new Money(dice.below(9)) }),
      () => ({ schema: dice.pick([z.any(), z.unknown()]), value: this.anything }),
      () => ({ schema: z.json(), value: () => dice.pick([1, 'a', null, [[], { a: [1] }], { b: { c: null } }]) }),
    ]
  }

  private objectOf(depth: number, tag?: string): Drawn {
    const { dice } = this
    const fields = new Map(dice.times(4, () => [dice.pick(KEYS), this.draw(depth)] as const))
    if (tag) fields.set('type', { schema: z.literal(tag), value: () => tag })
    const plain = z.object(Object.fromEntries([...fields].map(([key, { schema }]) => [key, schema])))
    const mode = dice.below(6)
    const extra = mode === 2 ? this.draw(depth) : { schema: z.any(), value: this.anything }
    const schema = [plain.strict(), plain.loose(), plain.catchall(extra.schema)][mode] ?? plain
    const value = () => {
      const entries = [...fields].map(([key, field]) => [key, field.value()])
      if (dice.oneIn(mode === 0 ? 200 : 5))
        entries.push([dice.oneIn(40) ? '__proto__' : dice.pick(['x', '3']), extra.value()])
      if (dice.oneIn(4)) entries.reverse()
      const object = Object.fromEntries(entries.filter(([, field]) => field !== undefined || dice.oneIn(2)))
      return dice.oneIn(10) ? Object.setPrototypeOf(object, dice.pick([null, Entity.prototype])) : object
    }
    return { schema, value }
  }

  private treeOf(depth: number): Drawn {
    const { dice } = this
    const label = this.draw(depth + 1)
    const form = dice.below(5)
    const children = () => {
      const list = z.array(node)
      return form === 0 ? list.refine(this.noting('children', () => true)) : form === 1 ? list.default([]) : list
    }
    const node: z.ZodType = dice.oneIn(2)
      ? z.lazy(() => z.object({ label: label.schema, children: children() }))
      : z.object({
          label: label.schema,
          get children() {
            return children()
          },
        })
    const grow = (above: object[], all: object[]): object => {
      const grown = { label: label.value(), children: [] as object[] }
      const path = [...above, grown]
      const isShared = () => this.shareEvery < Infinity && dice.oneIn(this.shareEvery * 4)
      all.push(grown)
      if (above.length < 2) grown.children = dice.times(2, () => (isShared() ? dice.pick(all) : grow(path, all)))
      return grown
    }
    return { schema: node, value: () => grow([], []) }
  }

  private composites(depth: number): (() => Drawn)[] {
    const { dice } = this
    const wrap =
      (change: (inner: z.ZodType) => z.ZodType, ...more: unknown[]) =>
      (): Drawn => {
        const inner = this.draw(depth)
        return {
          schema: change(inner.schema, inner.value),
          value: () => (more.length > 0 && dice.oneIn(3) ? dice.pick(more) : inner.value()),
        }
      }
    const over = (make: (item: z.ZodType) => z.ZodType, fill: (item: () => unknown) => unknown) => (): Drawn => {
      const item = this.draw(depth)
      return { schema: make(item.schema), value: () => fill(item.value) }
    }
    const either = (schema: z.ZodType, options: Drawn[]): Drawn => ({ schema, value: () => dice.pick(options).value() })
    const keyed = (keys: string[]) => (item: () => unknown) =>
      Object.fromEntries(dice.times(3, () => [dice.pick(keys), item()]))
    const object = () => this.objectOf(depth)
    return [
      object,
      object,
      object,
      object,
      object,
      () => this.treeOf(depth),
      over(z.array, (item) => dice.times(3, item)),
      over(
        (item) => z.array(item).min(1).max(2),
        (item) => [item(), ...dice.times(dice.oneIn(50) ? 2 : 1, item)],
      ),
      over(
        (item) => z.tuple([item, z.number().optional()]),
        (item) => [item(), 1].slice(0, 1 + dice.below(2)),
      ),
      over(
        (item) => z.tuple([z.string()], item),
        (item) => ['a', ...dice.times(2, item)],
      ),
      over((item) => z.record(z.string(), item), keyed([...KEYS, '__proto__'])),
      over((item) => z.record(z.string().max(8), item), keyed(KEYS.slice(0, 7))),
      over((item) => z.partialRecord(z.enum(['a', 'b']), item), keyed(['a', 'b'])),
      over(
        (item) => z.record(z.enum(['a', 'b']), item),
        (item) => ({ b: item(), a: item() }),
      ),
      over(
        (item) => z.map(z.string(), item),
        (item) => new Map([['a', item()]]),
      ),
      over(z.set, (item) => new Set(dice.times(2, item))),
      wrap((inner) => inner.optional(), undefined),
      wrap((inner) => inner.nullish(), undefined, null),
      wrap((inner) => inner.nullable(), null),
      wrap((inner) => inner.exactOptional()),
      wrap((inner) => inner.optional().nonoptional()),
      wrap((inner) => inner.default(7), undefined),
      wrap((inner) => inner.default(7).optional(), undefined),
      wrap((inner) => inner.prefault('a')),
      wrap((inner) => inner.catch('caught'), undefined, 3),
      wrap((inner) => z.array(inner).readonly().catch([])),
      () => {
        const { schema, value } = object()
        return { schema: schema.readonly(), value }
      },
      wrap((inner) => z.lazy(() => inner)),
      wrap((inner) => inner.refine(this.noting('refine', (value) => value !== 5))),
      wrap((inner) => inner.refine(this.noting('late', (value) => (value === 1 ? Promise.resolve(true) : true)))),
      wrap((inner) => inner.transform(this.noting('transform', (value) => (value === 0 ? undefined : [value])))),
      () => {
        const options = [this.draw(depth), object(), this.draw(depth)]
        return either((dice.oneIn(8) ? z.xor : z.union)(options.map(({ schema }) => schema)), options)
      },
      () => {
        const options = ['a', 'b'].map((tag) => this.objectOf(depth, tag))
        return either(z.discriminatedUnion('type', options.map(({ schema }) => schema) as never), options)
      },
      () => ({
        schema: z.intersection(z.object({ a: z.number() }), z.object({ b: z.string() })),
        value: () => ({ b: '', a: 1, c: 2 }),
      }),
    ]
  }
}

/** A value as text that shows all that code could tell about it: types, key order, holes, sharing and cycles. */
export function portrayal(root: unknown): string {
  const ids = new Map<object, number>()
  const show = (value): string => {
    if (typeof value !== 'object' || value === null)
      return `${typeof value}:${Object.is(value, -0) ? '-0' : JSON.stringify(String(value))}`
    if (ids.has(value)) return `#${ids.get(value)}`
    ids.set(value, ids.size)
    const head = `${Object.getPrototypeOf(value)?.constructor?.name}${Object.isFrozen(value) ? '!' : ''}`
    if (ArrayBuffer.isView(value)) return `${head}(${new Uint8Array(value.buffer)})`
    if (value instanceof ArrayBuffer) return `${head}(${new Uint8Array(value)})`
    if (value instanceof Date) return `${head}(${value.getTime()})`
    const entries = value instanceof Map || value instanceof Set ? [...value.entries()].flat().map(show) : []
    const keys = Reflect.ownKeys(value).filter((key) => key !== 'stack')
    return `${head}{${[...entries, ...keys.map((key) => `${JSON.stringify(key)}=${show(value[key])}`)]}}`
  }
  return show(root)
}
