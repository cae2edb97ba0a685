import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { createTestHost } from '../../../testing/index.js'
import { demo, TestProject } from '../fixtures/project.js'

const CONTRACT = demo(
  `move(from: Point, to: Point): Promise<unknown[]>
  save(point: Point): Promise<unknown[]>
  inPlace(query: { text: string; /** @default 10 */ limit?: number }): Promise<unknown[]>
  named(params: Point): Promise<unknown[]>
  own(query: { query: string }): Promise<unknown[]>
  maybe(/** @default undefined */ point?: Point): Promise<unknown[]>
  destructured: ({ x }: Point) => Promise<unknown[]>
  list(params?: { text?: string }): Promise<unknown[]>
  page(/** @default 1 */ number?: number): Promise<unknown[]>
  clash(/** @default 'a' */ call: string, options: number, input?: boolean): Promise<unknown[]>
  'kebab-case'(): Promise<unknown[]>
  count(upTo: number): AsyncGenerator<number>
  reset(): Promise<Done>`.replaceAll('unknown', 'Json'),
  `export interface Point { x: number }
  export interface Inherited { who(): string }
  export interface Demo extends Inherited {}
  type Done = void
  type Json = string | number | boolean | undefined | { [key: string]: Json }`,
)

const USER = `
import type { Call, Peer, ServiceContext } from 'portbus'
import { DemoClient } from './demo.client.generated.js'
import { DemoBase } from './demo.host.generated.js'
import type { Point } from './demo.shared.generated.js'

export class Mine extends DemoBase {
  readonly log: string[] = []
  protected override async onStart(service: ServiceContext) {
    await Promise.resolve()
    this.log.push('started')
    service.onStop(() => this.log.push('stopped'))
  }
  move(from: Point, to: Point) { return [from, to] }
  save(point: Point) { return [point] }
  inPlace(query: { text: string; limit: number }) { return [query] }
  named(params: Point) { return [params] }
  own(query: { query: string }) { return [query] }
  maybe(point: Point | undefined) { return [point] }
  destructured({ x }: Point) { return [x] }
  list({ text }: { text?: string }) { return [text] }
  async page(number: number) { return [number] }
  clash(call: string, options: number, input: boolean | undefined) { return [call, options, input] }
  'kebab-case'() { return [] }
  async *count(upTo: number) { for (let n = 1; n <= upTo; n++) yield n }
  reset() { this.log.push('reset') }
  who(call: Call) { return call.peer.name }
}

export async function types(peer: Peer, service: ServiceContext): Promise<void> {
  await peer.register(new Mine())
  const client = new DemoClient(service, { peer: 'editor' })
  const name: string = await client.who({ timeoutMs: 1 })
  // @ts-expect-error: a point is not a string
  await client.save(name)
  // @ts-expect-error: a method is missing
  void class extends DemoBase {}
}
`

let project: TestProject

beforeAll(async () => {
  project = new TestProject({ 'contract.ts': CONTRACT, 'user.ts': USER })
  expect(await project.generate()).toMatchObject({ code: 0, error: '' })
})
afterAll(() => project.remove())

async function start() {
  const host = createTestHost()
  onTestFinished(() => host.stop())
  const service = new (project.load('user.ts').Mine)()
  host.register(service)
  await host.start()
  const page = host.connect({ name: 'editor', call: [project.load('demo.shared.generated.ts').demoContract] })
  return { host, service, page, client: new (project.load('demo.client.generated.ts').DemoClient)(page) }
}

test.each([
  ['move', [{ x: 1 }, { x: 2 }], { from: { x: 1 }, to: { x: 2 } }, [{ x: 1 }, { x: 2 }]],
  ['save', [{ x: 1 }], { point: { x: 1 } }, [{ x: 1 }]],
  ['inPlace', [{ text: 'a' }], { text: 'a' }, [{ text: 'a', limit: 10 }]],
  ['inPlace', [{ text: 'a' }], { query: { text: 'a' } }, [{ text: 'a', limit: 10 }]],
  ['own', [{ query: 'a' }], { query: 'a' }, [{ query: 'a' }]],
  ['maybe', [{ x: 1 }], { point: { x: 1 } }, [{ x: 1 }]],
  ['maybe', [], undefined, [undefined]],
  ['named', [{ x: 1 }], { x: 1 }, [{ x: 1 }]],
  ['destructured', [{ x: 1 }], { x: 1 }, [1]],
  ['list', [], undefined, [undefined]],
  ['page', [], undefined, [1]],
  ['clash', [undefined, 2, true], { options: 2, input: true }, ['a', 2, true]],
  ['kebab-case', [], {}, []],
  ['who', [], undefined, 'editor'],
])('%s gets the same parameters from the client as from invoke', async (name, args, input, received) => {
  const { page, client } = await start()
  expect(await client[name](...args)).toEqual(received)
  expect(await page.invoke(`demo.${name}`, input)).toEqual(received)
})

test.each([{ x: 1 }, new Date(0), new Uint8Array(1)])(
  '%o without its name is refused, and not dropped',
  async (bare) => {
    const { page } = await start()
    await expect(page.invoke('demo.maybe', bare)).rejects.toThrow('params: Expected { point }')
  },
)

test('a stream delivers its items', async () => {
  const items = []
  for await (const item of (await start()).client.count(3)) items.push(item)
  expect(items).toEqual([1, 2, 3])
})

test("the client passes a call's options on", async () => {
  const { client } = await start()
  await expect(client.page(1, { signal: AbortSignal.abort() })).rejects.toMatchObject({ code: 'CANCELLED' })
})

test('onStart finishes before the first call, and can clean up', async () => {
  const { host, service, client } = await start()
  expect(await client.reset()).toBeUndefined()
  await host.stop()
  expect(service.log).toEqual(['started', 'reset', 'stopped'])
})

test('a subclass and a caller type-check, and their mistakes do not', () => {
  expect(project.typeErrors(['user.ts'])).toEqual([])
})
