import * as z from 'zod'
import { contract, event, method } from '../contract/contract.js'

/** SQLite would cut or change other text, and two keys would become one. */
export const STORABLE_TEXT = /^[^\0\p{Surrogate}]*$/u
const Text = z.string().regex(STORABLE_TEXT, 'Expected text with no NUL and no half of a surrogate pair')
const Key = Text.min(1)
const Entry = z.object({ key: Key, value: z.unknown() })
const Ok = z.object({ ok: z.literal(true) })
const StorageFile = z.object({ path: z.string() })
const errors = {
  STORAGE_CORRUPT: StorageFile,
  STORAGE_TOO_NEW: StorageFile,
  DISK_FULL: StorageFile,
  PERMISSION_DENIED: StorageFile,
  FILE_BUSY: StorageFile,
}

export const storage = contract('storage', {
  /** Resolves once the value is on disk. */
  kvSet: method({ input: Entry, output: Ok, errors }),
  /** The value is null if the key is absent. */
  kvGet: method({ input: z.object({ key: Key }), output: z.object({ value: z.unknown() }), errors }),
  kvDelete: method({ input: z.object({ key: Key }), output: Ok, errors }),
  kvKeys: method({
    input: z.object({ prefix: Text.optional() }).nullish(),
    output: z.object({ keys: z.array(z.string()) }),
    errors,
  }),
  kvClear: method({ output: Ok, errors }),
  /** Sets the key only if `kvGet` would give a value deeply equal to `expected`. Gives what the key holds now. */
  kvCompareAndSet: method({
    input: Entry.extend({ expected: z.unknown() }),
    output: z.object({ ok: z.boolean(), value: z.unknown() }),
    errors,
  }),
  /** One for each key that is set or removed. A removed key's value is null. */
  changed: event(Entry),
})
