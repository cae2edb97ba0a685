import { BusError } from './bus-error.js'

/** `renderer` is a preload, or a page that has Node. `page` has none, and may be a Web Worker. */
export type ProcessKind = 'main' | 'utility' | 'renderer' | 'page' | 'node'

// Not read from `globalThis`: a sandboxed preload has it only as a variable.
declare const process: { readonly type?: string; readonly contextIsolated?: boolean } | undefined

const KINDS: Record<string, ProcessKind> = {
  browser: 'main',
  utility: 'utility',
  renderer: 'renderer',
  worker: 'renderer',
}

const PLACES: Record<ProcessKind, [place: string, entry: string]> = {
  main: ['the main process', 'portbus/main'],
  utility: ['a utility process', 'portbus/utility'],
  renderer: ['a preload', 'portbus/preload'],
  page: ['a page', 'portbus/renderer'],
  node: ['Node, outside Electron', 'portbus/testing'],
}

export function processKind(): ProcessKind {
  return typeof process === 'undefined' ? 'page' : (KINDS[process.type ?? ''] ?? 'node')
}

export function isIsolatedPreload(): boolean {
  return typeof process !== 'undefined' && process.contextIsolated === true
}

export function wrongProcess(meant: ProcessKind): BusError {
  const [[place, entry], [here, own]] = [PLACES[meant], PLACES[processKind()]]
  return new BusError('BAD_PARAMS', `${entry} is for ${place}, and this is ${here}. Import ${own} here, or only types.`)
}

/** Tests load every entry point in Node, with Electron mocked, so no list of `wrong` kinds holds that. */
export function checkProcess(meant: ProcessKind, wrong: readonly Exclude<ProcessKind, 'node'>[]): void {
  if ((wrong as readonly ProcessKind[]).includes(processKind())) throw wrongProcess(meant)
}
