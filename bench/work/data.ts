import { MAKERS, methodsByShape, type Shape } from './shapes.js'

// What every contender serves, and the checks that the page makes on what arrives.

export interface Query {
  id: number
  title: string
}

export interface Note extends Query {
  done: boolean
}

export interface Tick {
  index: number
  label: string
}

/** The result is made once, so that a round times its journey alone. */
function cached<T>(make: (size: number) => T): (size: number) => T {
  let last: { size: number; value: T } | undefined
  return (size) => {
    if (last?.size !== size) last = { size, value: make(size) }
    return last.value
  }
}

function wordAt(index: number): number {
  return Math.imul(index, 0x9e3779b1)
}

const TITLES = Array.from({ length: 1009 }, (_, index) => `Buy ${index} apples`)

/** Neighbours differ, so that no contender gains by sending a repeated string once. */
function titleFor(id: number): string {
  return TITLES[id % TITLES.length] as string
}

function fib(n: number): number {
  return n < 2 ? n : fib(n - 1) + fib(n - 2)
}

/** The large params that have arrived, until they are checked. */
export const taken: unknown[] = []

export const handlers = {
  get: ({ id, title }: Query): Note => ({ id, title, done: id % 2 === 0 }),
  ...methodsByShape(
    (shape) => cached<unknown>(MAKERS[shape]),
    () =>
      (value: unknown): number =>
        taken.push(value),
  ),
  bytes: cached((size): Uint8Array<ArrayBuffer> => {
    const words = new Int32Array(size / 4)
    for (let index = 0; index < words.length; index++) words[index] = wordAt(index)
    return new Uint8Array(words.buffer)
  }),
  fib,
}

export type Handlers = typeof handlers
export type Method = keyof Handlers

export function handle(method: Method, params: unknown): unknown {
  return handlers[method](params as never)
}

export function queryFor(id: number): Query {
  return { id, title: titleFor(id) }
}

export function tickAt(index: number): Tick {
  return { index, label: titleFor(index) }
}

export function check(isRight: boolean, what: string): void {
  if (!isRight) throw new Error(`${what} arrived wrong`)
}

export function checkNote(note: Note, id: number): void {
  check(note.id === id && note.title === titleFor(id) && note.done === (id % 2 === 0), 'A note')
}

export function isTickAt({ index, label }: Tick, expected: number): boolean {
  return index === expected && label === titleFor(expected)
}

function isEqual(one: unknown, other: unknown): boolean {
  if (typeof one !== 'object' || typeof other !== 'object' || !one || !other) return one === other
  if (one instanceof Date) return other instanceof Date && one.getTime() === other.getTime()
  if (Array.isArray(one))
    return (
      Array.isArray(other) && one.length === other.length && one.every((item, index) => isEqual(item, other[index]))
    )
  let fields = 0
  for (const key in one) {
    if (!isEqual(one[key as never], other[key as never])) return false
    fields++
  }
  return fields === Object.keys(other).length
}

export function checkLarge(value: unknown, shape: Shape, count: number): void {
  check(isEqual(handlers[shape](count), value), `The ${shape}`)
}

export function checkBytes(bytes: Uint8Array, size: number): void {
  const words = new Int32Array(bytes.buffer, bytes.byteOffset, bytes.length / 4)
  let index = 0
  while (index < words.length && words[index] === wordAt(index)) index++
  check(index * 4 === size && bytes.length === size, 'The bytes')
}
