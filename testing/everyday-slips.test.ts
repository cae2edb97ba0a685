import { spawnSync } from 'node:child_process'
import { createRequire } from 'node:module'
import { dirname, join, resolve } from 'node:path'
import { expect, test } from 'vitest'
import * as z from 'zod'
import { contract, event, implement, method, stream } from '../shared/index.js'
import { tempFolder } from '../test/helpers/temp-folder.js'
import { newHost } from '../test/helpers/workers.js'
import { mock } from './index.js'

const warnings = (host) => host.logs.filter(({ level }) => level === 'warn').map(({ text }) => text)

async function serving(...services) {
  const host = newHost()
  await host.register(services)
  await host.start()
  return host
}

test('an extra handler is warned of, and a helper is not', async () => {
  const notes = contract('notes', { count: method(), saved: event() })
  const other = contract('other', { count: method() })
  const instance = new (class {
    count() {}
    helper = () => {}
  })()
  const handlers = { count() {}, cuont() {}, _helper() {}, cache: new Map() }
  const mocked = mock(contract('mocked', notes.$members))
  const host = await serving(
    implement(notes, () => handlers),
    implement(other, instance),
    mocked,
  )
  expect(warnings(host)).toEqual([expect.stringMatching(/"notes" has a handler "cuont" .* Did you mean "count"\?$/)])
})

test("an unknown key in a member or in a contract's options is warned of", async () => {
  const members = {
    get: method({ ouput: z.string(), meta: 1, timeoutMs: 5 }),
    saved: event(z.string(), { retained: true }),
  }
  const host = await serving(implement(contract('notes', members, { timeout: 5 }), { get() {} }))
  expect(warnings(host)).toEqual([
    expect.stringContaining('contract(\'notes\') has no option "timeout"'),
    'method() of notes.get has no option "ouput", and ignores it. Did you mean "output"?',
    expect.stringContaining('event() of notes.saved has no option "retained"'),
  ])
})

test('options in the place of params are refused with the right call', async () => {
  const wait = method({ input: z.object({ timeoutMs: z.number() }) })
  const notes = contract('notes', { count: method(), all: stream({ item: z.number() }), wait })
  const api = (await serving(implement(notes, { count() {}, all: () => [], wait() {} }))).use(notes)
  const { signal } = new AbortController()
  const refusal = (call) => ({ code: 'BAD_PARAMS', message: expect.stringContaining(call) })
  await expect(api.count({ signal })).rejects.toMatchObject(refusal('count(undefined, { signal })'))
  await expect(api.count({ timeoutMs: 5 })).rejects.toMatchObject(refusal('count(undefined, { timeoutMs })'))
  await expect(api.all({ signal }).next()).rejects.toMatchObject(refusal('all(undefined, { signal })'))
  await api.wait({ timeoutMs: 5 })
})

const moduleAt = (path) => JSON.stringify(resolve(import.meta.dirname, '..', path))
const HEAD = `import * as z from ${moduleAt('node_modules/zod/index.js')}
import { type AnyContract, type Client, contract, event, type Handlers, implement, method } from ${moduleAt('shared/index.js')}
import { useRetained } from ${moduleAt('renderer/react/index.js')}
const Note = z.object({ id: z.string(), kind: z.enum(['a', 'b']) })
const notes = contract('notes', { get: method({ input: z.string(), output: Note }), count: method({ output: z.number() }), saved: event() })
declare const note: z.output<typeof Note>, api: Client<typeof notes>, signal: AbortSignal`

/** Each line of a program, and what the compiler must say of it. */
const LINES = [
  ['implement(notes, { count: () => 1 })', 'The handler get is missing'],
  ['implement(notes, { get: (id) => note })', 'The handler count is missing'],
  [
    'implement(notes, async (service) => { service.log.info(); return { count: () => 1 } })',
    'The handler get is missing',
  ],
  ['implement(notes, (service) => { service.log.info() })', 'The set-up must return an object of handlers'],
  [
    "implement(notes, { get: (id) => note, async count() { return 'x' } })",
    'count must return": number; "but it returns": string',
  ],
  [
    "implement(notes, () => ({ get: async (id) => ({ id: id.length, kind: 'a' }), count: () => 1 }))",
    'get must return": { id: string; }; "but it returns": { id: number; }',
  ],
  ['implement(notes, { get: (id: number) => note, count: () => 1 })', "The parameters of the handler get don't fit"],
  ['implement(notes, { get: () => note, count: () => 1, extra: () => 1 })', "'extra' does not exist"],
  ['method({ ouput: Note })', "Did you mean to write 'output'?"],
  ['useRetained(api.saved)', 'needs an event made with { retain: true }'],
  ['api.count({ signal })', 'options come second'],
  ["implement(notes, () => ({ get: (id) => ({ id, kind: 'a' }), count: () => 1, helper() {} }))"],
  ['implement<typeof notes>(notes, { get: (id) => note, count: () => 1 })'],
  [
    'export const any = <C extends AnyContract, H extends Handlers<C>>(c: C, h: H) => [implement(c, h), implement(c, async () => h)]',
  ],
]

test('the compiler says each slip plainly, and takes what is right', () => {
  const compilerOptions = {
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    module: 'nodenext',
    target: 'esnext',
    types: [],
  }
  const cwd = tempFolder({
    'app.mts': [HEAD, ...LINES.map(([code]) => code)].join('\n'),
    'tsconfig.json': JSON.stringify({ compilerOptions, files: ['app.mts'] }),
  })
  const tsc = join(dirname(createRequire(import.meta.url).resolve('typescript/package.json')), 'bin/tsc')
  const { stdout } = spawnSync(process.execPath, [tsc, '--pretty', 'false'], { cwd, encoding: 'utf8' })
  const said = stdout.split(/\r?\n(?=\S)/).filter((error) => error.startsWith('app.mts('))
  expect(said).toEqual(LINES.flatMap(([, text]) => (text ? [expect.stringContaining(text)] : [])))
  // An overloaded function gets two lines of the compiler's own ahead of the cause.
  expect(said.filter((error) => error.trim().includes('\n'))).toEqual([expect.stringContaining('retain')])
})
