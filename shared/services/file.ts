import * as z from 'zod'
import { channel, contract, method, stream } from '../contract/contract.js'
import { tagOf } from '../values/kind.js'
import { Path } from './path.js'

const At = z.object({ path: Path })
// Under jsdom, a Buffer is no `instanceof Uint8Array`.
const Bytes = z.custom<Uint8Array>((value) => tagOf(value) === 'Uint8Array', 'Expected a Uint8Array')
const Offset = z.int().min(0)
const NODE_NAMES = { utf8: 'utf-8', utf16le: 'utf-16le' } as const
const WriteEncoding = z
  .enum(['utf-8', 'utf-8-bom', 'utf-16le', 'utf-16be', 'keep', 'utf8', 'utf16le'])
  .transform((name) => (name === 'utf8' || name === 'utf16le' ? NODE_NAMES[name] : name))

const Facts = z.object({
  isFile: z.boolean(),
  isDirectory: z.boolean(),
  /** In bytes, and 0 for anything but a file. */
  size: z.number(),
  /** ISO 8601 in UTC, or '' where there is none. */
  modified: z.string(),
})
const Entry = z.object({ name: z.string(), path: z.string(), ...Facts.shape })
const Change = z.object({
  type: z.enum(['ready', 'created', 'changed', 'deleted']),
  path: z.string(),
  isDirectory: z.boolean(),
})

export type FileEntry = z.output<typeof Entry>
export type FileChange = z.output<typeof Change>
export type WriteEncoding = z.output<typeof WriteEncoding>

const common = { PERMISSION_DENIED: At, FILE_BUSY: At }
const reading = { ...common, FILE_NOT_FOUND: At }
const writing = { ...common, DIRECTORY_NOT_FOUND: At, NOT_A_FILE: At, DISK_FULL: At }

export const file = contract('file', {
  /**
   * Reads UTF-8, or UTF-16 with a BOM. For other text, `encoding` takes a `TextDecoder` label or a Windows code page.
   * `invalid: 'replace'` gives U+FFFD for a bad byte, in place of `BAD_ENCODING`.
   */
  readFile: method({
    input: At.extend({ encoding: z.string().optional(), invalid: z.enum(['error', 'replace']).optional() }),
    output: z.object({ content: z.string() }),
    errors: { ...reading, BAD_ENCODING: At },
  }),
  /** Replaces the file in one step, and makes missing folders. The default encoding is UTF-8 with no BOM. */
  writeFile: method({
    input: At.extend({ content: z.string(), encoding: WriteEncoding.optional() }),
    errors: writing,
  }),
  createFile: method({ input: At.extend({ content: z.string().optional() }), errors: { ...writing, FILE_EXISTS: At } }),
  createDirectory: method({ input: At, errors: { ...writing, FILE_EXISTS: At } }),
  delete: method({
    input: At.extend({ recursive: z.boolean().optional() }),
    errors: { ...common, NOT_FOUND: At, DIRECTORY_NOT_EMPTY: At },
  }),
  rename: method({
    input: z.object({ oldPath: Path, newPath: Path, overwrite: z.boolean().optional() }),
    errors: { ...writing, NOT_FOUND: At, FILE_EXISTS: At },
  }),
  exists: method({ input: At, output: z.object({ exists: z.boolean() }), errors: common }),
  stat: method({ input: At, output: z.object({ exists: z.boolean(), ...Facts.shape }), errors: common }),
  /** Folders first, then by name. */
  listDirectory: method({
    input: At,
    output: z.object({ entries: z.array(Entry) }),
    errors: { ...common, DIRECTORY_NOT_FOUND: At },
  }),
  /** The bytes from `start` up to, and not including, `end`. */
  readBytes: stream({
    input: At.extend({ start: Offset.optional(), end: Offset.optional() }),
    item: Bytes,
    errors: reading,
  }),
  /** Send chunks and call `end()`. The one reply says that the file is in place. Until then the old one stands. */
  writeBytes: channel({ input: At, send: Bytes, receive: z.object({ size: z.number() }), errors: writing }),
  /** The first item is `ready`, and every change after it is reported. */
  watch: stream({
    input: At.extend({ recursive: z.boolean().optional() }),
    item: Change,
    errors: { ...common, NOT_FOUND: At },
  }),
})
