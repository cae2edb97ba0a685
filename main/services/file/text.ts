import { TextDecoder } from 'node:util'
import { badParams, quote } from '../../../shared/base/bus-error.js'
import type { WriteEncoding } from '../../../shared/services/file.js'
import { fileError } from './failures.js'

type Unicode = Exclude<WriteEncoding, 'keep'>

const BOM = '\ufeff'
/** UTF-16 with no BOM, UTF-32 and binary data can all pass for UTF-8. A NUL gives them away, or every second byte. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: they are what it looks for
const NOT_TEXT = /\0|^(?:.[\x01-\x08]){3}|^(?:[\x01-\x08].){3}/s

/** What the first three bytes say. */
export function encodingOf(bytes: Uint8Array): Unicode {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le'
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be'
  return bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf ? 'utf-8-bom' : 'utf-8'
}

/** Gives undefined for bytes that the encoding doesn't allow. */
function decodeAs(encoding: string, bytes: Uint8Array): string | undefined {
  let decoder: TextDecoder
  try {
    decoder = new TextDecoder(encoding.replace(/^utf-8-bom$/, 'utf-8').replace(/^utf16/i, 'utf-16'), { fatal: true })
  } catch {
    throw badParams(`The encoding ${quote(encoding)} is unknown. Give a TextDecoder label, such as 'windows-1252'.`)
  }
  try {
    // Without `stream`, some versions of Node read windows-1252 as Latin-1, which garbles € and curly quotes.
    return decoder.decode(bytes, { stream: true }) + decoder.decode()
  } catch {
    return undefined
  }
}

/** A BOM wins over `encoding`, as it does in a browser. It is left out of the text, and nothing else is changed. */
export function decodeText(bytes: Uint8Array, path: string, encoding?: string): string {
  const marked = encodingOf(bytes)
  const used = marked === 'utf-8' ? (encoding ?? marked) : marked
  const text = decodeAs(used, bytes)
  if (text !== undefined && (encoding === used || !NOT_TEXT.test(text))) return text
  const problem =
    text === undefined ? `Its bytes are not valid ${used}.` : `Read as ${used}, it looks like binary data.`
  const fix = "Pass its `encoding`, such as 'windows-1252', 'shift_jis' or 'utf-16le', or use file.readBytes."
  throw fileError('BAD_ENCODING', path, `${problem} ${fix}`)
}

/** UTF-16 always gets a BOM. */
export function encodeText(text: string, encoding: Unicode): Uint8Array {
  if (encoding === 'utf-8') return Buffer.from(text)
  if (encoding === 'utf-8-bom') return Buffer.from(BOM + text)
  const bytes = Buffer.from(BOM + text, 'utf16le')
  return encoding === 'utf-16be' ? bytes.swap16() : bytes
}
