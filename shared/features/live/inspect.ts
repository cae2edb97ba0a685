import type { Member } from '../../contract/contract.js'
import { replySchemaOf } from '../../contract/describe.js'
import { maskAt, maskOf, type RedactionMask, type Schema } from '../../contract/schema.js'
import type { ServedMember } from '../../rpc/incoming/handled-member.js'
import type { LiveOwner } from '../../rpc/live/owner.js'
import type { Source } from '../../rpc/live/source.js'
import { type Difference, diff, REPLACE, SPLICE } from '../../values/diff/diff.js'
import { partsOf, shapeOf } from '../../values/diff/shape.js'
import { codeOf } from '../../values/failure.js'
import { pack, sizeOf } from '../../values/pack.js'
import { formatPath } from '../../values/placeholder.js'
import { ServedState } from './served-state.js'

export const MAX_LISTED_VALUES = 200
export const MAX_LISTED_EDITS = 8

/** One step of a difference, for a person. */
export interface Edit {
  readonly path: string
  readonly what: 'set' | 'added' | 'removed' | 'moved' | 'appended' | 'edited'
  readonly value?: unknown
}

export interface LiveChange {
  /** As `Date.now()`. */
  readonly at: number
  /** About what the difference takes on a link. */
  readonly bytes: number
  readonly edits: Edit[]
}

export interface LiveReport {
  readonly name: string
  readonly kind: string
  readonly key?: unknown
  readonly value?: unknown
  readonly error?: string
  readonly mirrors: { readonly peer: string; readonly isBehind: boolean }[]
  /** Oldest first. */
  readonly changes: LiveChange[]
}

/** Gives the start of a value with its secrets hidden, as a trace does. */
export type Show = (value: unknown, mask: RedactionMask) => unknown

export interface InspectedService {
  readonly name: string
  readonly live: LiveOwner
  readonly members: Iterable<{ name: string; definition: Member; served: ServedMember }>
}

function editsOf(old: unknown, difference: Difference, mask: RedactionMask, show: Show): Edit[] {
  const edits: Edit[] = []
  const add = (path: PropertyKey[], what: Edit['what'], value?: () => unknown): void => {
    if (edits.length < MAX_LISTED_EDITS) edits.push({ path: formatPath('value', path), what, value: value?.() })
  }
  const visit = (before: unknown, change: Difference, path: PropertyKey[], hidden: RedactionMask): void => {
    // Where and how much a secret has changed would say something of it.
    if (hidden === true) return add(path, 'set', () => show('', true))
    if (change[0] === REPLACE) return add(path, 'set', () => show(change[1], hidden))
    if (change[0] === SPLICE) {
      const isTail = change[1] === (before as string).length
      return add(path, isTail ? 'appended' : 'edited', () => show(change[3], hidden))
    }
    const { keys, items } = partsOf(before, shapeOf(before))
    const stepOf = (key: unknown, index: number): string | number =>
      keys && typeof key !== 'object' ? String(key) : index
    const kept = new Uint8Array(items.length)
    let at = 0
    let reached = 0
    for (const [from, how] of change.slice(1) as [number | unknown[], unknown][]) {
      if (Array.isArray(from)) {
        from.slice(0, MAX_LISTED_EDITS).forEach((item, index) => {
          const step = stepOf((how as unknown[] | undefined)?.[index], at + index)
          add([...path, step], 'added', () => show(item, maskAt(hidden, step)))
        })
        at += from.length
        continue
      }
      const [count, step] = [typeof how === 'number' ? how : 1, stepOf(keys?.[from], at)]
      if (from < reached) add([...path, step], 'moved')
      if (typeof how !== 'number') visit(items[from], how as Difference, [...path, step], maskAt(hidden, step))
      kept.fill(1, from, from + count)
      at += count
      reached = from + count
    }
    for (let index = kept.indexOf(0); index >= 0 && edits.length < MAX_LISTED_EDITS; index = kept.indexOf(0, index + 1))
      add([...path, stepOf(keys?.[index], index)], 'removed')
  }
  visit(old, difference, [], mask)
  return edits
}

const described = new WeakMap<object, LiveChange | undefined>()

function changesOf({ history = [] }: Source, mask: RedactionMask, show: Show): LiveChange[] {
  return history.flatMap((entry) => {
    if (!described.has(entry)) {
      const { at, from, to } = entry
      const change = diff(from, to)
      described.set(entry, change && { at, bytes: sizeOf(pack(change)), edits: editsOf(from, change, mask, show) })
    }
    return described.get(entry) ?? []
  })
}

/** The live values of one service, for the inspector. */
export function inspectService({ name: service, live, members }: InspectedService, show: Show): LiveReport[] {
  const reports: LiveReport[] = []
  const readers = live.allReaders
  for (const { name, definition, served } of members) {
    const keys = new Map<Source, unknown>()
    for (const { source, key } of served instanceof ServedState ? served.cells.byId.values() : []) {
      if (keys.size < MAX_LISTED_VALUES) keys.set(source, key)
    }
    const own = readers.filter(({ request }) => request.method === name)
    for (const { source, request } of own) if (!keys.has(source)) keys.set(source, request.params)
    const { key: keySchema, input } = definition as { key?: Schema; input?: Schema }
    const schema = replySchemaOf(definition)
    const mask = !schema || maskOf(schema)
    for (const [source, key] of [...keys].slice(0, MAX_LISTED_VALUES - reports.length)) {
      const { content } = source
      reports.push({
        name: `${service}.${name}`,
        kind: definition.kind,
        key: key === undefined ? key : show(key, maskOf(keySchema ?? input)),
        value: content && 'value' in content ? show(content.value, mask) : undefined,
        error: content && 'error' in content ? (codeOf(content.error) ?? 'Error') : undefined,
        mirrors: own
          .filter((reader) => reader.source === source)
          .map(({ request, isBehind }) => ({ peer: request.link.remote.name, isBehind })),
        changes: changesOf(source, mask, show),
      })
    }
  }
  return reports
}
