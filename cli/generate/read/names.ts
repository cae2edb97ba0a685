import { freeName } from '../model/syntax.js'
import { BYTES } from './supported.js'

/** What generated files use themselves, and so no model may be called. */
const RESERVED = [
  ...[
    'z',
    'contract',
    'method',
    'stream',
    'portbus',
    'closestUnion',
    'countDropped',
    'orByName',
    'onlyByName',
    'default',
  ],
  ...['Array', 'AsyncIterable', 'Date', 'Map', 'Object', 'Parameters', 'Pick', 'Promise', 'Record', 'Set'],
  ...['ReadonlyMap', 'ReadonlySet', ...BYTES],
]

/** Hands out the top-level names of one service's files. */
export class Names {
  readonly #taken = new Set(RESERVED)

  /** A name that is free with each of the suffixes too. */
  claim(wanted: string, suffixes: string[] = ['']): string {
    const name = freeName(wanted, (candidate) => suffixes.some((suffix) => this.#taken.has(candidate + suffix)))
    for (const suffix of suffixes) this.#taken.add(name + suffix)
    return name
  }
}

/** `user-notes` and `Page<user>[]` give `UserNotes` and `PageUserList`. */
export function pascalCase(text: string): string {
  const words = text.replaceAll('[]', ' List').match(/\p{ID_Continue}+/gu) ?? []
  return words.map((word) => word.replace(/^./u, (first) => first.toUpperCase())).join('')
}

/** `user-notes` and `3d` give `userNotes` and `_3d`. */
export function variableName(text: string): string {
  return pascalCase(text)
    .replace(/^./u, (first) => first.toLowerCase())
    .replace(/^\P{ID_Start}/u, '_$&')
}
