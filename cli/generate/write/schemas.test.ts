import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { demo, TestProject } from '../fixtures/project.js'

const MODELS = `
import type { Author, Id as AuthorId } from './people.js'
import type * as people from './people.js'
export enum Unit { Celsius = 'c', Fahrenheit = 'f', 'Deg K' = 'k' }
export const enum Level { Low, High = 1 << 2 }
export enum Only { One = 1 }
export type Id = number
export interface Note { id: Id; title: string; body?: string }
export type SameNote = Note
export interface Signed extends Note { author: Author }
export interface Tree { name: string; children: Tree[]; /** @default 1 */ weight?: number }
export interface Folder { files: Entry[] }
export interface Entry { parent?: Folder | null }
export type Json = string | number | boolean | null | Json[] | { [key: string]: Json }
export interface Add { op: 'add'; left: Expr; right: Expr }
export interface Mul { op: 'mul'; left: Add | Mul | Num; right: Expr }
export interface Num { op: 'num'; value: number }
export type Expr = Add | Mul | Num
export interface Page<T> { items: T[]; next?: Page<T> }
export type Result<T> = { ok: true; value: T } | { ok: false; error: string }
export type DeepPartial<T> = { [K in keyof T]?: DeepPartial<T[K]> }
export interface Chain { next?: Chain; value: number }
export interface Settings { /** @default 'dark' */ theme?: string; /** @default 12 */ size: number }
export interface SettingsPatch extends Partial<Settings> { id: number }
export interface Call { from: string }
export interface Peer { name: string }
export type Sizes = (typeof SIZES)[number]
export const SIZES = ['s', 'm'] as const
export interface Empty {}
export type MaybeId = Id | undefined
export type Pair = [1, Pair?]
export interface Linked { next: Linked | undefined }
`
const PEOPLE = `
export type Id = string
export interface Author { id: Id }
export interface Note { pitch: number }
export interface Date { year: number }
`

const note = { id: 1, title: 'a' }
const num = { op: 'num', value: 1 }
const bytes = new Uint8Array([1, 2])

/** A type, values that pass unchanged, and values that are refused. */
const TYPES: [string, unknown[], unknown[]][] = [
  ['string', ['', 'é'], [1, null, undefined]],
  ['number', [0, -1.5], ['1', Number.NaN, 1n]],
  ['boolean', [true, false], [0]],
  ['bigint', [2n ** 70n], [1]],
  ['null', [null], [undefined]],
  ['null | undefined', [null, undefined], [0]],
  ['Date', [new Date(0)], ['1970-01-01', new Date(Number.NaN)]],
  ['Uint8Array', [bytes, Buffer.from('a')], [[1], bytes.buffer, undefined]],
  ['ArrayBuffer', [bytes.buffer], [bytes]],
  ['Float32Array', [new Float32Array(1)], [bytes]],
  ['string[]', [[], ['a']], [[1], 'a']],
  ['Array<string | null>', [['a', null]], [[undefined]]],
  ['readonly (readonly number[])[]', [[[1]]], [[1]]],
  ['[string, number]', [['a', 1]], [['a'], ['a', 1, 2], [1, 'a']]],
  ['[x: number, y?: number]', [[1], [1, 2]], [[], [1, 'a']]],
  ['readonly [string, ...Note[]]', [['a'], ['a', note, note]], [['a', 1]]],
  ['[]', [[]], [[1]]],
  ['Map<string, Note>', [new Map([['a', note]])], [{ a: note }, new Map([[1, note]])]],
  ['ReadonlyMap<Id, Date>', [new Map([[1, new Date(0)]])], [new Map([[1, 1]])]],
  ['Set<Unit>', [new Set(['c'])], [['c'], new Set(['x'])]],
  ['ReadonlySet<string>', [new Set(['a'])], [new Set([1])]],
  ['Record<string, number>', [{}, { a: 1 }], [{ a: 'b' }, []]],
  ['Record<number, string>', [{ 1: 'a', '-2.5': 'b' }], [{ a: 'a' }]],
  ["Record<'a' | 'b', number>", [{ a: 1, b: 2 }], [{ a: 1 }]],
  ['Partial<Record<Unit, number>>', [{ c: 1 }], [{ c: 'a' }]],
  ['Record<string, never>', [{}], [1]],
  ['{ size: number; [key: string]: number }', [{ size: 1, more: 2 }], [{ size: 1, more: 'a' }, {}]],
  ["{ 'content-type': string; größe?: 1; 0: true }", [{ 'content-type': 'a', größe: 1, 0: true }], [{}]],
  ["'a' | 'b'", ['a', 'b'], ['c']],
  ["-1 | true | 2n | 'x'", [-1, true, 2n, 'x'], [1, false, 2]],
  ['string | number | undefined', ['a', 1, undefined], [null]],
  ['{ a: string | undefined; b: MaybeId; c?: never }', [{ a: undefined, b: 1 }, {}], [{ c: 1 }]],
  [
    '[MaybeId, string, number | undefined]',
    [
      [undefined, 'a', undefined],
      [1, 'a', 2],
    ],
    [[1]],
  ],
  ['Linked', [{ next: { next: undefined } }], [{ next: null }]],
  ['Pair', [[1, [1, [1]]]], [[1, [2]]]],
  ['Sizes', ['s', 'm'], ['l']],
  ['keyof Note', ['id', 'body'], ['other']],
  ['Unit', ['c', 'k'], ['Celsius']],
  ["Unit.Celsius | (typeof Unit)['Deg K']", ['c', 'k'], ['f']],
  ['Exclude<Unit, Unit.Celsius>', ['f'], ['c']],
  ['Level | null', [0, 4, null], [1, 'Low']],
  ['Only', [1], [0]],
  ['SameNote', [note, { ...note, body: undefined }], [{ id: 1 }, { ...note, body: null }]],
  ['Signed', [{ ...note, author: { id: 'a' } }], [note, { ...note, author: { id: 1 } }]],
  ['[Id, AuthorId]', [[1, 'a']], [['a', 1]]],
  ['[people.Note, people.Date]', [[{ pitch: 1 }, { year: 1 }]], [[note, new Date(0)]]],
  ["import('./people.js').Author", [{ id: 'a' }], [{}]],
  ['Call & Peer', [{ from: 'a', name: 'b' }], [{ from: 'a' }]],
  ['[Call, Peer, Empty]', [[{ from: 'a' }, { name: 'b' }, {}]], [[{}, {}, {}]]],
  ["Pick<Note, 'id'> & Partial<Omit<Note, 'id'>>", [{ id: 1 }, note], [{ title: 'a' }]],
  ['Required<Note>', [{ ...note, body: '' }], [note]],
  [
    'Mul',
    [{ op: 'mul', left: { op: 'add', left: num, right: num }, right: num }],
    [{ op: 'mul', left: 1, right: num }],
  ],
  ['Expr | string', [num, 'a', { op: 'add', left: num, right: num }], [{ op: 'sub' }]],
  [
    'Tree',
    [{ name: 'a', weight: 2, children: [{ name: 'b', weight: 3, children: [] }] }],
    [{ name: 'a', children: [{}] }],
  ],
  ['Folder', [{ files: [{ parent: { files: [{ parent: null }, {}] } }] }], [{ files: [{ parent: 1 }] }]],
  ['Json', [{ a: [1, null, { b: 'c' }] }], [{ a: [undefined] }, new Date(0)]],
  ['Partial<{ data: Json }>', [{ data: [{}] }, {}], [{ data: 1n }]],
  ['Page<Note>', [{ items: [note], next: { items: [] } }], [{ items: [], next: { items: ['a'] } }]],
  ['Page<string>', [{ items: ['a'] }], [{ items: [note] }]],
  [
    'Result<Date | boolean>',
    [
      { ok: true, value: false },
      { ok: false, error: 'a' },
    ],
    [{ ok: true, error: 'a' }],
  ],
  ['DeepPartial<Chain>', [{}, { next: { next: { value: 1 } } }], [{ next: { next: { value: 'a' } } }]],
  // A patch gets no defaults.
  ['Partial<Settings>', [{}, { size: 1 }], [{ size: 'a' }]],
  ["Pick<SettingsPatch, 'id' | 'theme'>", [{ id: 1 }], [{}]],
  // No option of a union may swallow a value of another.
  ['{ a: string } | { a: string; b: number }', [{ a: 'a' }, { a: 'a', b: 1 }], [{ b: 1 }, undefined]],
  ['{ a?: string }[] | { b?: number }[]', [[{ a: 'a' }], [{ b: 1 }]], [[1]]],
  ['Set<Note> | Set<Signed>', [new Set([{ ...note, author: { id: 'a' } }])], [new Set([1])]],
  ['{ a?: string } | Date | Map<string, number>', [new Date(0), new Map([['a', 1]]), { a: 'a' }], [1]],
  ['Record<string, number> | { a?: number }', [{ a: 1, b: 2 }], [1]],
]

/** A type, the text of a default, and the value that it stands for. */
const DEFAULTS: [string, string, unknown][] = [
  ['number', '-1_000.5', -1000.5],
  ['number', '`5`', 5],
  ['number', '5 @deprecated', 5],
  ['number', '5\n * More prose.', 5],
  ['string', `"it's @here"`, "it's @here"],
  ['string', "''", ''],
  ['boolean', 'false', false],
  ['bigint', '10', 10n],
  ['string | null', 'null', null],
  ["'metric' | 'imperial'", 'imperial', 'imperial'],
  ['Unit', 'Unit.Fahrenheit', 'f'],
  ['Unit', "'k'", 'k'],
  ['Level', 'High', 4],
  ['Date', "new Date('2024-02-29T10:00:00Z')", new Date('2024-02-29T10:00:00Z')],
  ['readonly string[]', "['a']", ['a']],
  ['[number, string?]', '[1]', [1]],
  ['Set<Unit>', 'new Set([Unit.Celsius])', new Set(['c'])],
  ['Map<string, number>', "[['a', 1]]", new Map([['a', 1]])],
  ['Uint8Array', 'new Uint8Array([1, 2])', bytes],
  ['Record<string, number>', "{\n *   'a b': 1,\n * }", { 'a b': 1 }],
  ['Settings', '{ size: 9 }', { theme: 'dark', size: 9 }],
  ['Tree', "{ name: 'a', children: [] }", { name: 'a', children: [], weight: 1 }],
]

let project: TestProject

beforeAll(async () => {
  const members = [
    ...TYPES.map(([type], index) => `type${index}(value: ${type}, other?: number): Promise<${type}>`),
    ...DEFAULTS.map(
      ([type, text], index) => `default${index}(params: { /** @default ${text} */ value?: ${type} }): void`,
    ),
  ]
  project = new TestProject({ 'contract.ts': demo(members.join('\n'), MODELS), 'people.ts': PEOPLE })
  expect(await project.generate()).toMatchObject({ code: 0, error: '' })
})
afterAll(() => project.remove())

const shared = () => project.load('demo.shared.generated.ts')

describe.each(TYPES.map(([type, good, bad], index) => ({ type, good, bad, index })))(
  '$type',
  ({ good, bad, index }) => {
    test('accepts its values and refuses others', () => {
      const { input, output } = shared().demoContract[`type${index}`]
      for (const value of good) {
        expect(input.parse({ value }).value).toEqual(value)
        expect(output.parse(value)).toEqual(value)
      }
      for (const value of bad) {
        expect(input.safeParse({ value }).success).toBe(false)
        expect(output.safeParse(value).success).toBe(false)
      }
    })
  },
)

test.each(DEFAULTS.map(([type, text, value], index) => ({ type, text, value, index })))(
  '$type with @default $text',
  ({ value, index }) => {
    const { input } = shared().demoContract[`default${index}`]
    const [first, second] = [input.parse({}).value, input.parse({}).value]
    expect(first).toEqual(value)
    if (value instanceof Object) expect(second).not.toBe(first)
  },
)

test('a tagged union tries one option, so a deep value is read once', () => {
  let reads = 0
  let value: object = num
  for (let depth = 0; depth < 12; depth++) {
    const left = value
    value = Object.defineProperty({ op: 'mul', right: num }, 'left', {
      enumerable: true,
      get: () => (reads++ >= 0 ? left : null),
    })
  }
  shared().ExprSchema.parse(value)
  expect(reads).toBeLessThanOrEqual(24)
})

test('a model with a cycle is still an object schema to build on', () => {
  expect(shared().TreeSchema.pick({ name: true }).parse({ name: 'a' })).toEqual({ name: 'a' })
})

test.each([{}, { exactOptionalPropertyTypes: true, noPropertyAccessFromIndexSignature: true }])(
  'the output type-checks with %j',
  (options) => {
    expect(project.typeErrors(['*.generated.ts'], options)).toEqual([])
  },
)

test("the models are interchangeable with the contract's own types", () => {
  const names = ['Unit', 'Signed', 'Tree', 'Folder', 'Json', 'Expr', 'Sizes', 'Call']
  const lines = names.flatMap((name) => [
    `export const to${name} = (value: own.${name}): made.${name} => value`,
    `export const from${name} = (value: made.${name}): own.${name} => value`,
  ])
  const imports = [
    "import type * as own from './contract.js'",
    "import type * as made from './demo.shared.generated.js'",
  ]
  project.write('same.ts', [...imports, ...lines].join('\n'))
  expect(project.typeErrors(['same.ts'])).toEqual([])
})
