import { entryOf, isObject, setOwn } from '../../base/collections.js'
import { kindOf } from '../../values/kind.js'

/** What a schema declares at one place in a value. `Ref` stands for another place. */
export type FieldNode<Ref = number> =
  /** The whole value, whatever it holds. */
  | { readonly is: 'any' }
  /** A value without fields, such as text or a date. `oneOf` lists a literal's values, which tell branches apart. */
  | { readonly is: 'scalar'; readonly oneOf?: readonly unknown[] }
  | { readonly is: 'object'; readonly fields: readonly (readonly [name: string, node: Ref])[] }
  /** Any key, or any that matches `pattern`. */
  | { readonly is: 'record'; readonly item: Ref; readonly pattern?: string }
  | { readonly is: 'array'; readonly first: readonly Ref[]; readonly item?: Ref }
  | { readonly is: 'map'; readonly key: Ref; readonly item: Ref }
  | { readonly is: 'set'; readonly item: Ref }
  /** A union, an intersection or a wrapper: what any of these declares. */
  | { readonly is: 'either'; readonly of: readonly Ref[] }

/** The fields that a schema declares, as plain data. The first node is the root, and nodes name others by their index. */
export type Fields = readonly FieldNode[]

type Refs = (number | undefined)[]

class Cutter {
  /** By the nodes that applied, so that a cycle under a recursive schema ends. */
  private readonly copies = new Map<string, Map<object, unknown>>()

  constructor(private readonly table: Fields) {}

  cut(value: unknown, refs: Refs): unknown {
    if (!isObject(value)) return value
    const places = this.expand(refs)
    const nodes = places.map((place) => this.table[place] as FieldNode)
    if (nodes.some(({ is }) => is === 'any')) return value
    const copies = entryOf(this.copies, places.join(), () => new Map())
    if (copies.has(value)) return copies.get(value)
    const keep = <T>(copy: T): T => {
      copies.set(value, copy)
      return copy
    }
    // A container that the schema doesn't expect is emptied and not left out, so that the schema still refuses it.
    switch (kindOf(value)) {
      case 'array':
        return this.cutArray(value as never, nodes, keep([]))
      case 'set': {
        const set = keep(new Set())
        const items = nodes.flatMap((node) => (node.is === 'set' ? [node.item] : []))
        if (items.length > 0) for (const item of value as never as Set<unknown>) set.add(this.cut(item, items))
        return set
      }
      case 'map': {
        const map = keep(new Map())
        const maps = nodes.filter((node) => node.is === 'map')
        const [keys, items] = [maps.map(({ key }) => key), maps.map(({ item }) => item)]
        if (maps.length === 0) return map
        for (const [key, item] of value as never as Map<unknown, unknown>)
          map.set(this.cut(key, keys), this.cut(item, items))
        return map
      }
      case 'date':
        return value
      case 'bytes':
      case 'regexp':
      case 'boxed':
        return nodes.some(({ is }) => is === 'scalar') ? value : {}
      default:
        return this.cutObject(value, nodes, keep({}))
    }
  }

  private cutArray(items: unknown[], nodes: FieldNode[], copy: unknown[]): unknown[] {
    const arrays = nodes.filter((node) => node.is === 'array')
    for (const [index, item] of items.entries()) {
      const refs = arrays.map((node) => node.first[index] ?? node.item)
      if (refs.every((ref) => ref === undefined)) break
      copy.push(this.cut(item, refs))
    }
    return copy
  }

  private cutObject(value: Record<string, unknown>, nodes: FieldNode[], copy: object): object {
    const fitting = nodes.filter(
      (node) => node.is === 'record' || (node.is === 'object' && this.fits(value, node.fields)),
    )
    const branches = fitting.length > 0 ? fitting : nodes
    for (const key of Object.keys(value)) {
      const refs = branches.flatMap((node) => {
        if (node.is === 'record') return new RegExp(node.pattern ?? '').test(key) ? [node.item] : []
        return node.is === 'object' ? node.fields.filter(([name]) => name === key).map(([, ref]) => ref) : []
      })
      if (refs.length > 0) setOwn(copy, key, this.cut(value[key], refs))
    }
    return copy
  }

  /** A branch of a union is out where one of its literal fields has another value. */
  private fits(value: Record<string, unknown>, fields: readonly (readonly [string, number])[]): boolean {
    return fields.every(([name, ref]) => {
      const node = this.table[ref]
      return node?.is !== 'scalar' || !node.oneOf || value[name] === undefined || node.oneOf.includes(value[name])
    })
  }

  private expand(refs: Refs): number[] {
    const places = new Set(refs.filter((ref) => ref !== undefined))
    for (const place of places) {
      const node = this.table[place]
      if (node?.is === 'either') for (const ref of node.of) places.add(ref)
    }
    return [...places]
  }
}

/** A copy of `value` with only the fields that `declaredFields` found. A field declared as anything is shared whole. */
export function cutToFields(value: unknown, fields: Fields): unknown {
  return new Cutter(fields).cut(value, [0])
}
