import { TextDecoder } from 'node:util'
import { badParams, quote } from '../../../shared/base/bus-error.js'
import type { WriteEncoding } from '../../../shared/services/file.js'
import { CONSOLE_PAGES, labelOf } from './code-pages.js'
import { fileError } from './failures.js'

type Unicode = Exclude<WriteEncoding, 'keep'>

const BOM = '\ufeff'
const UTF_32_BOMS = ['fffe0000', '0000feff']
/** UTF-16 with no BOM, UTF-32 and binary data can all pass for UTF-8. A NUL gives them away, or every second byte. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: they are what it looks for
const NOT_TEXT = /\0|^(?:.[\x01-\x08]){3}|^(?:[\x01-\x08].){3}/s

/** What the first three bytes say. */
export function encodingOf(bytes: Uint8Array): Unicode {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le'
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be'
  return bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf ? 'utf-8-bom' : 'utf-8'
}

export interface DecodeOptions {
  readonly encoding?: string | undefined
  readonly invalid?: 'error' | 'replace' | undefined
}

interface Decoder {
  readonly encoding: string
  decode(bytes?: Uint8Array, options?: { stream: boolean }): string
}

function decoderFor(encoding: string, fatal = false): Decoder {
  const label = labelOf(encoding)
  const high = CONSOLE_PAGES.get(label)
  if (high) {
    const toText = (bytes: Uint8Array = new Uint8Array()): string =>
      Buffer.from(bytes)
        .toString('latin1')
        .replace(/[\x80-\xff]/g, (byte) => high.charAt(byte.charCodeAt(0) - 0x80))
    return { encoding: label, decode: toText }
  }
  try {
    return new TextDecoder(label, { fatal })
  } catch {
    const fix = "Give a TextDecoder label, such as 'windows-1252', or a Windows code page, such as 'cp932'."
    throw badParams(`The encoding ${quote(encoding)} is unknown. ${fix}`)
  }
}

/** Gives undefined for bytes that a fatal decoder refuses. */
function decodeWith(decoder: Decoder, bytes: Uint8Array): string | undefined {
  try {
    // Without `stream`, some versions of Node read windows-1252 as Latin-1, which garbles € and curly quotes.
    return decoder.decode(bytes, { stream: true }) + decoder.decode()
  } catch {
    return undefined
  }
}

function lineAt(text: string, index: number): number {
  let line = 1
  for (let at = text.indexOf('\n'); at !== -1 && at < index; at = text.indexOf('\n', at + 1)) line++
  return line
}

function invalidBytes(bytes: Uint8Array, encoding: string): string {
  const text = decodeWith(decoderFor(encoding), bytes) ?? ''
  const fix = `If it has another \`encoding\`, pass that, such as 'windows-1252' or 'shift_jis'. To read it as it is, with "\ufffd" for each bad byte, pass \`invalid: 'replace'\`.`
  return `Its bytes are not valid ${encoding}: see line ${lineAt(text, text.indexOf('\ufffd'))}. ${fix}`
}

function notText(text: string, encoding: string): string {
  const nul = text.indexOf('\0')
  const found =
    nul === -1 ? 'Every second byte is a control character' : `Line ${lineAt(text, nul)} has a NUL character`
  const fix = `If it is ${encoding} all the same, pass that as its \`encoding\`. Otherwise pass 'utf-16le' or 'utf-16be', or use file.readBytes.`
  return `${found}, as in binary data or in UTF-16 with no BOM. ${fix}`
}

/** A BOM wins over `encoding`, as it does in a browser. It is left out of the text, and nothing else is changed. */
export function decodeText(bytes: Uint8Array, path: string, { encoding, invalid }: DecodeOptions = {}): string {
  const stated = encoding === undefined ? undefined : decoderFor(encoding).encoding
  if (UTF_32_BOMS.includes(Buffer.from(bytes.subarray(0, 4)).toString('hex'))) {
    const fix = 'No `encoding` reads that. Save it as UTF-8, or use file.readBytes.'
    throw fileError('BAD_ENCODING', path, `It starts with the BOM of UTF-32. ${fix}`)
  }
  const marked = encodingOf(bytes)
  const decoder = decoderFor(marked === 'utf-8' ? (stated ?? marked) : marked, invalid !== 'replace')
  const text = decodeWith(decoder, bytes)
  if (text === undefined) throw fileError('BAD_ENCODING', path, invalidBytes(bytes, decoder.encoding))
  if (stated === decoder.encoding || !NOT_TEXT.test(text)) return text
  throw fileError('BAD_ENCODING', path, notText(text, decoder.encoding))
}

/** UTF-16 always gets a BOM. */
export function encodeText(text: string, encoding: Unicode): Uint8Array {
  if (encoding === 'utf-8') return Buffer.from(text)
  if (encoding === 'utf-8-bom') return Buffer.from(BOM + text)
  const bytes = Buffer.from(BOM + text, 'utf16le')
  return encoding === 'utf-16be' ? bytes.swap16() : bytes
}
