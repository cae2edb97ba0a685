import { serialize } from 'node:v8'
import { vi } from 'vitest'
import * as z from 'zod'
import { contract, implement, type Live, liveQuery, method, type ServiceContext, state } from '../../shared/index.js'
import type { TestHostOptions, TestPage } from '../../testing/index.js'
import { startedHost } from '../helpers/started-host.js'

export const Todo = z.object({ id: z.number(), title: z.string(), done: z.boolean().default(false) })
export type Todo = z.output<typeof Todo>

export const todos = contract('todos', {
  list: state(z.array(Todo)),
  count: state(z.number()),
  draft: state(z.string(), { key: z.string().toLowerCase() }),
  open: liveQuery({ output: z.array(Todo) }),
  add: method({ input: Todo }),
  /** Runs whatever the test has put in `script`. */
  run: method(),
})

export const todo = (id: number, done = false): Todo => ({ id, title: `Todo ${id}`, done })
export const rows = (count: number) => Array.from({ length: count }, (_, id) => todo(id))
export const ids = (list: readonly Todo[] | undefined) => list?.map(({ id }) => id)

export function todoService(initial: Todo[] = []) {
  const own = { service: undefined as unknown as ServiceContext<typeof todos>, script: (): unknown => undefined }
  const service = implement(
    todos,
    (context) => {
      own.service = context
      return {
        add: (added) => context.state.list.set((list) => [added, ...list]),
        open: () => context.state.list.value.filter(({ done }) => !done),
        run: () => own.script(),
      }
    },
    { state: { list: { initial }, count: { initial: 0 }, draft: { initial: '' } } },
  )
  return Object.assign(own, { definition: service })
}

/** The service in main, and a page that may call it. */
export async function todoApp(initial: Todo[] = [], options?: TestHostOptions) {
  const own = todoService(initial)
  const host = await startedHost([own.definition], options)
  const page = host.connect({ call: [todos] })
  return { host, page, own, api: page.use(todos), state: own.service.state }
}

/** Subscribes, and gives every value that the listener gets. */
export async function record<T>(live: Live<T>) {
  const seen: T[] = []
  const off = live.subscribe((value) => seen.push(value))
  await off.ready
  return Object.defineProperty(seen, 'off', { value: off }) as T[] & { off: () => void }
}

/** The size of what main sends to the page from now on. */
export function bytesTo(page: TestPage) {
  const received = vi.spyOn(
    page.endpoint.uplink.link() as never as { onMessage(message: { data: unknown }): void },
    'onMessage',
  )
  // A batch is taken up again after each pause.
  const messages = () => new Set(received.mock.calls.map(([{ data }]) => data))
  return () => [...messages()].reduce<number>((sum, data) => sum + serialize(data).length, 0)
}
