import { expect, test } from 'vitest'
import { demo, projectWith } from '../fixtures/project.js'

async function failureOf(files: string | Record<string, string | Buffer>): Promise<string> {
  const project = projectWith(files)
  const before = project.list()
  const { code, error } = await project.generate()
  expect(code).toBe(1)
  expect(project.list()).toEqual(before)
  return error
}

test.each([
  ['any', 'any value'],
  ['unknown', 'any value'],
  ['object', 'any value'],
  ['never', 'No value'],
  ['symbol', 'symbol'],
  ['() => void', 'function'],
  ['Function', 'plain data'],
  ['RegExp', 'plain data'],
  ['Error', 'plain data'],
  ['WeakMap<object, string>', 'plain data'],
  ['Iterable<string>', 'plain data'],
  ['Promise<string>', 'Only a method'],
  ['Buffer', 'Uint8Array'],
  ['HTMLElement', "can't be resolved"],
  ['Missing', "can't be resolved"],
  ['Account', 'loses its class'],
  ['Tags', 'plain data'],
  // biome-ignore lint/suspicious/noTemplateCurlyInString: the text of a template literal type
  ['`id-${string}`', 'Use string'],
  ["string & { brand: 'id' }", 'brand'],
  ['[...string[], number]', 'only at the end of a tuple'],
  ['Record<symbol, string>', 'Its keys'],
])('%s is refused with its file, line and type', async (type, advice) => {
  const declarations = 'class Account { id = 1 }\ninterface Tags extends Array<string> {}'
  const error = await failureOf(demo(`  get(value: ${type}): void`, declarations))
  expect(error).toContain(`contract.ts:3:14: Unsupported type \`${type}\` in "value". `)
  expect(error).toContain(advice)
  expect(error).not.toContain('\n')
})

test.each([
  ['get(): Promise<any[]>', 'Unsupported type `any` in "get"'],
  ['get(): Promise<Record<string, unknown>>', 'Unsupported type `unknown`'],
  ['get(): AsyncIterable<string | any>', 'Unsupported type `string | any`'],
  ['get(): Promise<AsyncIterable<string>>', 'Only a method itself'],
  ['get(value): void', 'Unsupported type `any` in "value"'],
  ['get(value: { run(): void }): void', 'Unsupported type `() => void` in "run"'],
  ['get(value: { __proto__: string }): void', '__proto__'],
  ['get(value: { [Symbol.toStringTag]: string }): void', 'by a symbol'],
  ['get()', 'has no return type'],
  ['get(...names: string[]): void', 'rest parameter'],
  ['get({ a }: { a: 1 }, b: string): void', 'give this one a name'],
  ['get<T>(value: T): T', 'is generic'],
  ['get(): void; get(id: string): void', 'is overloaded'],
  ['get?(): void', 'is optional'],
  ['count: number', 'only methods'],
  ['names: string[]', 'only methods'],
  [
    'files: { read(path: string): string }',
    '/** @service files */, or declare each here with a name such as "filesRead"',
  ],
  [
    'db: { users: { find: (id: string) => string } }',
    '/** @service users */, or declare each here with a name such as "dbUsersFind"',
  ],
  ["get(/** @default metrc */ unit?: 'metric' | 'imperial'): void", "isn't a value of"],
  ['get(/** @default true */ days?: number): void', "isn't a value of"],
  ["'a.b'(): void", "can't be a method's name"],
  ["'a b'(): void", "can't be a method's name"],
  ['$get(): void', "can't be a method's name"],
  ['then(): void', "can't be a method's name"],
  ['setup(): void', 'the generated classes use that name'],
  ['get(a: string, a: number): void', 'Duplicate identifier'],
  ['get(value: string: void', "',' expected"],
  ["get(/** @default 'five' */ days?: number): void", `"@default 'five'" isn't a value of \`number\``],
  ['get(/** @default */ days?: number): void', "isn't a value"],
  ['get(/** @default 1,5 */ days?: number): void', "isn't a value"],
  ['get(/** @default process.exit() */ name?: string): void', "isn't a value"],
  ["get(/** @default 'a'); run(); ('b' */ name?: string): void", "isn't a value"],
  ["get(/** @default '01/02/2024' */ day?: Date): void", "isn't a value"],
  ["get(/** @default '2023-02-30' */ day?: Date): void", "isn't a value"],
  ['get(/** @default { b: 1 } */ value?: { a?: 1 }): void', "isn't a value"],
  ['get(/** @default {} */ value?: { a: 1 }): void', "isn't a value"],
  ['get(value: { days?: number /** @default 5 */ }): void', 'on its own line'],
  ['get(value: { city: string /** @default 5 */; days?: number }): void', 'on its own line'],
  ['get(city: string /** @default 5 */, days?: number): void', 'on its own line'],
  ['get(value: { days?: number, /** @default 5 */\n hours?: number }): void', 'on its own line'],
])('%s is refused at its line', async (member, message) => {
  const error = await failureOf(demo(member))
  expect(error).toMatch(/^contract\.ts:3:\d+: /)
  expect(error).toContain(message)
})

test.each([
  ['interface Model extends Missing { a: 1 }', "Cannot find name 'Missing'"],
  ['interface Base extends Missing {} interface Model extends Base { a: 1 }', "Cannot find name 'Missing'"],
  ['interface Base extends Missing { b: 1 } type Model = Base & { a: 1 }', "Cannot find name 'Missing'"],
  ['interface Base extends Missing { b: 1 } type Model = Partial<Base>', "Cannot find name 'Missing'"],
  ["import type { Model } from './gone.js'", "can't be resolved"],
  ["enum Model { A = 'a'.length }", 'computed value'],
  ['type Model = Model | string', 'Unsupported type'],
  ['interface Model { /** @default {} */ next?: Model }', 'contains itself'],
  ['interface Grow<T> { a: Grow<T[]>; b: Grow<Set<T>> } type Model = Grow<string>', 'expands without end'],
])('the model in "%s" is refused', async (declarations, message) => {
  expect(await failureOf(demo('get(): Model', declarations))).toContain(message)
})

test.each([
  ['export interface Demo { get(): void }', 'contract.ts:1:1: No service found'],
  ['/** @service */\ninterface Demo { get(): void }', 'contract.ts:2:1: @service needs a name'],
  ['/** @service ../up */\ninterface Demo { get(): void }', 'is not valid'],
  ['/** @service demo */\nclass Demo {}', 'right before an interface'],
  ['/** @service demo */\ninterface Demo {}', 'has no methods'],
  ['/** @service demo */\ninterface Demo<T> { get(): T }', "can't be generic"],
  ['/** @service demo */\ninterface Demo { (): void }', 'call or index signature'],
  [`${demo('get(): void')}/** @service Demo */ interface B { get(): void }`, 'already declared at contract.ts:2:1'],
])('the service in %j is refused', async (contract, message) => {
  expect(await failureOf(contract)).toContain(message)
})

test('one run reports every problem, each in the file that has it', async () => {
  const error = await failureOf({
    'contract.ts': demo('get(): Promise<Note>\nput(value: symbol): void', "import type { Note } from './note'"),
    'note.ts': 'export interface Note {\r\n  id: string\r\n  extra: any\r\n}',
  })
  expect(error.split('\n').map((line) => line.split(' ')[0])).toEqual(['note.ts:3:10:', 'contract.ts:4:12:'])
})

test('a file in a legacy encoding is refused, not garbled', async () => {
  const contract = Buffer.from(demo("get(): 'größe'"), 'latin1')
  expect(await failureOf({ 'contract.ts': contract })).toBe(
    "contract.ts:3: This line isn't valid UTF-8. Save the file as UTF-8.",
  )
})

test('an error in code that the service does not use is no obstacle', async () => {
  const project = projectWith(
    demo('get(): string', "import fs from 'node:fs'\nexport const size: number = window.name"),
  )
  expect(await project.generate()).toMatchObject({ code: 0, error: '' })
})

test.each([
  'interface Model extends Gone { a: 1 }',
  'interface Model extends All.Entity { a: 1 }',
  'interface Model extends Passed { a: 1 }',
  "interface Model extends Omit<Gone, 'id'> { a: 1 }",
  'interface Model extends Partial<Gone> { a: 1 }',
  'type Base = Gone; interface Model extends Base { a: 1 }',
  'interface Base extends Gone {} interface Model extends Readonly<Base> { a: 1 }',
  'class Base extends Gone {} interface Model extends Base { a: 1 }',
  "type Base = import('./gone.js').Gone; interface Model extends Base { a: 1 }",
  'type Model = Omit<{ a: 1; b: 2 }, Gone>',
  'type Model = Omit<{ a: 1; b: 2 }, (typeof Gone)[number]>',
  "interface Keys { hidden: Gone } type Model = Omit<{ a: 1; b: 2 }, Keys['hidden']>",
  'interface Base extends Gone { a: 1 } type Model = keyof Base',
  "type Model = 'a' extends Gone ? string : number",
  'interface Demo extends Gone {} type Model = string',
])('"%s" is refused for an import that does not resolve', async (declarations) => {
  const imports =
    "import { Gone } from './gone.js'\nimport * as All from 'absent'\nimport { Passed } from './index.js'\n"
  const error = await failureOf({
    'contract.ts': demo('get(): Model', imports + declarations.replace('interface Demo', 'export $&')),
    'index.ts': "export * from './gone.js'",
  })
  expect(error).toMatch(/^contract\.ts:8:\d+: .*can't be resolved/m)
})

test('a field that the service never reads may have any type', async () => {
  const models =
    "import { Gone } from './gone.js'\ninterface Big { id: (typeof IDS)[number]; extra: Gone }\nconst IDS = ['a'] as const"
  expect(await projectWith(demo("get(): Pick<Big, 'id'>", models)).generate()).toMatchObject({ code: 0, error: '' })
})

test.each([
  'the current folder',
  'auto-detect',
  'none',
  '30 days',
  "'a' on macOS, else 'b'",
  'files in folder',
  '{@link HOME}',
])('"@default %s" is prose, which gets a warning and leaves the field optional', async (prose) => {
  const project = projectWith(demo(`get(params: {\n/** @default ${prose} */\nfolder?: string }): void`))
  const { code, error } = await project.generate()
  expect([code, error]).toEqual([0, expect.stringContaining(`contract.ts:5:1: warning: "@default ${prose}"`)])
  const { input } = project.load('demo.shared.generated.ts').demoContract.get
  expect([input.parse({}), input.parse({ folder: 'a' })]).toEqual([{}, { folder: 'a' }])
})
