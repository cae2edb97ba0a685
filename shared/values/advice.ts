import { tagOf } from './kind.js'

const BYTES_OF_BLOB = 'new Uint8Array(await blob.arrayBuffer())'
const USE_A_STREAM = 'Send its items through a stream or a channel instead.'

/** `registerType` is no help for these: their contents can only be read asynchronously, or they are no data at all. */
const ADVICE = new Map([
  ['Blob', `Send its bytes instead: ${BYTES_OF_BLOB}.`],
  [
    'File',
    "Send its name and new Uint8Array(await file.arrayBuffer()) instead, or a dropped file's pathForFile(file).",
  ],
  ['FileList', 'For each file, send its name and new Uint8Array(await file.arrayBuffer()) instead.'],
  ['NativeImage', 'Send image.toPNG() or image.toDataURL() instead.'],
  ['ImageBitmap', "Draw it on a canvas, and send the { width, height, data } of the canvas's getImageData() instead."],
  ['ImageData', 'Send its { width, height, data } instead.'],
  ['Promise', 'Await it first.'],
  ['URL', 'Send url.href instead.'],
  ['URLSearchParams', 'Send its toString() instead.'],
  ['Headers', 'Send [...headers] instead.'],
  ['FormData', `Send its entries instead, with each file as ${BYTES_OF_BLOB}.`],
  ['Response', 'Send its status, and await response.json() or response.arrayBuffer(), instead.'],
  ['AbortSignal', "Pass it in the call's options, which come after the params: { signal }."],
  ['SharedArrayBuffer', 'Processes share no memory. Send new Uint8Array(buffer), which crosses as a copy.'],
  ['ReadableStream', USE_A_STREAM],
  ['AsyncGenerator', USE_A_STREAM],
  ['Generator', 'Send [...generator] instead.'],
  ['WeakMap', 'Send a Map instead.'],
  ['WeakSet', 'Send a Set instead.'],
])

/** Electron's images have no tag, and no class that an app can name. */
export function isNativeImage(value: object): boolean {
  return 'toPNG' in value && 'getScaleFactors' in value
}

export const GENERAL_ADVICE = 'Send plain data or bytes instead, or carry its class with registerType.'

/** What an object that can't cross is, and what to do instead. */
export function adviceOn(value: object): [problem: string, advice: string] {
  const name = isNativeImage(value) ? 'NativeImage' : tagOf(value)
  return [`is ${/^([AEIO]|HTML|SVG)/.test(name) ? 'an' : 'a'} ${name}`, ADVICE.get(name) ?? GENERAL_ADVICE]
}
