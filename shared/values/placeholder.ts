import { tagOf } from './kind.js'

/**
 * Takes the place of what structured clone can't carry. A packed value lists its placeholders, and identity survives the
 * port, so no user data can be mistaken for one.
 */
export type Placeholder = ErrorPlaceholder | InstancePlaceholder | BulkPlaceholder

export interface ErrorPlaceholder {
  kind: 'error'
  /** The registered type, if it has one. */
  type?: string
  encoded?: unknown
  bus: boolean
  name: string
  message: string
  stack?: string
  fields: Record<string, unknown>
  /** `cause` and `errors`, which are not enumerable. */
  hidden: Record<string, unknown>
}

export interface InstancePlaceholder {
  kind: 'instance'
  type: string
  encoded: unknown
}

/** Text or bytes that travel ahead of the value, in chunks. */
export interface BulkPlaceholder {
  kind: 'bulk'
  index: number
  /** In characters or bytes. */
  length: number
  /** 'String', 'ArrayBuffer', or the class of a view. */
  tag: string
}

export type Chunk = string | Uint8Array

export const CHUNK_BYTES = 256 * 1024

const VIEW_TAG = /^(DataView|Uint8ClampedArray|(Big)?(Int|Uint|Float)(8|16|32|64)Array)$/

/** `buffer` as the class that `tag` names. */
export function viewOf(tag: string, buffer: ArrayBufferLike): object {
  if (!VIEW_TAG.test(tag)) return buffer
  const View = (globalThis as Record<string, unknown>)[tag] as new (buffer: ArrayBufferLike) => object
  return new View(buffer)
}

export function bytesOf(value: ArrayBufferLike | ArrayBufferView): Uint8Array {
  return ArrayBuffer.isView(value)
    ? new Uint8Array(value.buffer, value.byteOffset, value.byteLength)
    : new Uint8Array(value)
}

/** Whether a view's buffer has shrunk under it, or been detached. Such a view reads as empty. */
export function isOutOfBounds(value: ArrayBufferLike | ArrayBufferView): boolean {
  try {
    // Each of these throws for such a view: the first for a DataView, and the second for a typed array.
    if (value.byteLength === 0) (value as Partial<Uint8Array>).keys?.()
    return false
  } catch {
    return true
  }
}

/** A page can put anything in a placeholder, and text or bytes would list an entry for each element. */
export function fieldsOf(fields: unknown): [string, unknown][] {
  return tagOf(fields) === 'Object' ? Object.entries(fields as object) : []
}

export function formatPath(root: string, path: readonly PropertyKey[]): string {
  const steps = path.map((key) => {
    if (typeof key !== 'string') return `[${String(key)}]`
    return /^[A-Za-z_$][\w$]{0,80}$/.test(key) ? `.${key}` : `[${JSON.stringify(key.slice(0, 80))}]`
  })
  if (steps.length > 24) steps.splice(12, steps.length - 24, '…')
  return root + steps.join('')
}
