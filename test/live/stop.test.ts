import { describe, expect, test } from 'vitest'
import * as z from 'zod'
import { contract, implement, method, state } from '../../shared/index.js'
import { newHost, pass, track, withFakeTime } from '../helpers/workers.js'

withFakeTime()

const editor = contract('editor', {
  stops: state(z.number()),
  draft: state(z.string(), { key: z.string() }),
  type: method({ input: z.string() }),
})

const sleep = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms))

function editorService(stopMs: number) {
  const saved = new Map<string, string>()
  return implement(
    editor,
    ({ state, onStop }) => {
      onStop(() => sleep(stopMs).then(() => state.stops.set((count) => count + 1)))
      return { type: async (text) => state.draft.for('a').set((await state.draft.for('a').get()) + text) }
    },
    {
      state: {
        stops: { initial: 0, persist: true },
        draft: {
          load: (id) => saved.get(id) ?? '',
          unload: (id, text) => sleep(100).then(() => void saved.set(id, text)),
        },
      },
    },
  )
}

describe.each(['main', 'a window'])('a service that is registered in %s while the last one is stopping', (place) => {
  async function replace(stopMs: number) {
    const host = newHost()
    const owner = place === 'main' ? host : host.connect({ serve: [editor] })
    const service = editorService(stopMs)
    await host.start()
    const unregister = await owner.register(service)
    const api = host.connect({ call: [editor] }).use(editor)
    await api.type('hello')
    void unregister()
    return { api, registered: track(owner.register(service)) }
  }

  test('starts from its last writes', async () => {
    const { api } = await replace(100)
    const values = track(Promise.all([api.stops.get(), api.draft.for('a').get()]))
    await pass(1000)
    expect(values.value).toEqual([1, 'hello'])
  })

  test('starts all the same if that one hangs', async () => {
    const { registered } = await replace(25_000)
    await pass(20_000)
    expect(registered.state).toBe('ok')
  })
})

test("an `unload` that hangs at stop doesn't keep another state's from running", async () => {
  const keyed = () => state(z.string(), { key: z.string() })
  const drafts = contract('drafts', { remote: keyed(), local: keyed() })
  const saved: string[] = []
  const remote = { load: () => 'far', unload: () => new Promise<void>(() => {}) }
  const local = { load: () => 'near', unload: (_id: string, text: string) => void saved.push(text) }
  const host = newHost()
  await host.register(implement(drafts, {}, { state: { remote, local } }))
  await host.start()
  const api = host.connect({ call: [drafts] }).use(drafts)
  for (const each of [api.remote, api.local]) await each.for('a').subscribe(() => {}, { onError: () => {} }).ready
  void host.stop()
  await pass(100)
  expect(saved).toEqual(['near'])
})
