// @vitest-environment jsdom
import { act, cleanup, fireEvent, render, renderHook, screen, waitFor } from '@testing-library/react'
import { produce } from 'immer'
import { StrictMode, useSyncExternalStore } from 'react'
import { legacy_createStore } from 'redux'
import { derived, get } from 'svelte/store'
import { afterEach, describe, expect, test, vi } from 'vitest'
import { effectScope, ref } from 'vue'
import * as z from 'zod'
import { contract, event, implement, liveQuery } from '../../shared/index.js'
import { docPage } from '../../test/helpers/doc-page.js'
import { never, startedHost } from '../../test/helpers/started-host.js'
import { mock } from '../../testing/index.js'
import { useLive, useRetained } from './index.js'

const { load } = docPage('react.md')
const { api } = await load('todos-api.ts')
const zustand = await load('zustand-owner.ts')

const todo = (title) => ({ id: title, title, done: false })
const strict = (hook, initialProps?) => renderHook(hook, { wrapper: StrictMode, initialProps })

async function start(service = zustand.todosService, grant = {}) {
  zustand.store.setState({ list: [todo('milk'), todo('tea')] })
  const host = await startedHost([service])
  return { host, page: host.connectApp({ call: [service.contract], ...grant }) }
}

afterEach(cleanup)

describe('useLive', () => {
  test('opens one exchange under StrictMode, shows a second component the value at once, and closes it', async () => {
    const { host, page } = await start()
    const opened = vi.fn((_call, next) => next())
    host.intercept(opened)
    const first = strict(() => useLive(api.list))
    expect(first.result.current).toEqual({ value: undefined, status: 'loading', error: undefined })
    await waitFor(() => expect(first.result.current.status).toBe('ready'))
    const seen = []
    strict(() => seen.push(useLive(api.list).value))
    expect(seen[0]).toBe(first.result.current.value)
    expect(opened).toHaveBeenCalledTimes(1)
    cleanup()
    await waitFor(() => expect(page.stats().subscriptions).toBe(0))
  })

  test('renders only when what it selects changes, and is off for null', async () => {
    await start()
    const renders = vi.fn((source) => useLive(source, { select: (list) => list.map(({ id }) => id) }))
    const { result, rerender } = strict(renders, api.list)
    await waitFor(() => expect(result.current.value).toEqual(['milk', 'tea']))
    renders.mockClear()
    await act(() => api.rename({ id: 'tea', title: 'Green tea' }))
    expect(renders).not.toHaveBeenCalled()
    rerender(null)
    expect(result.current).toEqual({ value: undefined, status: 'idle', error: undefined })
  })

  test('keeps the previous value while a new input loads, but not for the next user', async () => {
    const mail = contract(
      'mail',
      { find: liveQuery({ input: z.string(), output: z.string() }) },
      { context: z.string() },
    )
    const { page } = await start(implement(mail, { find: (text, { context }) => (text === 'a' ? context : never()) }), {
      context: 'ada',
    })
    const { result, rerender } = strict((text) => useLive(page.use(mail).find.for(text), { keepPrevious: true }), 'a')
    await waitFor(() => expect(result.current.value).toBe('ada'))
    for (const text of ['b', 'c']) rerender(text)
    await act(() => page.discover())
    expect(result.current).toMatchObject({ value: 'ada', status: 'loading' })
    await act(() => page.setContext('bob'))
    expect(result.current).toMatchObject({ value: undefined, status: 'loading' })
  })

  test('shows a refusal, and names a source that is no live value', async () => {
    await start(undefined, { call: [] })
    const { result } = strict(() => useLive(api.list))
    await waitFor(() => expect(result.current).toMatchObject({ status: 'error', error: { code: 'FORBIDDEN' } }))
    expect(() => useLive(api.rename)).toThrow('useLive takes a live value')
  })
})

test('useRetained in a second component has in its first render what the page holds', async () => {
  const status = contract('status', { sync: event(z.string(), { retain: true }) })
  const service = mock(status)
  const { page } = await start(service)
  service.emit.sync('busy')
  const first = strict(() => useRetained(page.use(status).sync))
  await waitFor(() => expect(first.result.current).toBe('busy'))
  const seen = []
  strict(() => seen.push(useRetained(page.use(status).sync)))
  expect(seen[0]).toBe('busy')
})

describe('the recipes', () => {
  test('React: a bound input shows each key before the owner has it', async () => {
    const { host, page } = await start()
    const { List, Matches } = await load('list.tsx')
    render(
      <StrictMode>
        <List />
        <Matches text="milk" />
      </StrictMode>,
    )
    const input = await screen.findByDisplayValue('tea')
    host.setLatency(page, Infinity)
    for (const key of ' milk') fireEvent.change(input, { target: { value: input.value + key } })
    expect(input.value).toBe('tea milk')
    host.setLatency(page, 0)
    await waitFor(() => expect(screen.getByRole('status').textContent).toBe('2'))
    expect(zustand.store.getState().list[1].title).toBe('tea milk')
  })

  test('useSyncExternalStore and Svelte take a mirror as it is', async () => {
    const { page } = await start()
    const { result } = strict(() => useSyncExternalStore(api.list.subscribe, () => api.list.value))
    const titles = []
    const off = derived(api.list, (list) => list?.[0].title).subscribe((title) => titles.push(title))
    await waitFor(() => expect(result.current).toHaveLength(2))
    await act(() => api.rename({ id: 'milk', title: 'Oat milk' }))
    expect(get(api.list)).toBe(result.current)
    await act(() => page.update({}).then(() => page.discover()))
    expect([result.current, titles]).toEqual([undefined, [undefined, 'milk', 'Oat milk', undefined]])
    off()
  })

  test('Vue follows a ref, and cleans up with its scope', async () => {
    const { page } = await start()
    const { useLive } = await load('use-live.ts')
    const [scope, text] = [effectScope(), ref('milk')]
    const { value, status } = scope.run(() => useLive(() => api.search.for(text.value)))
    await vi.waitFor(() => expect([value.value, status.value]).toEqual([[todo('milk')], 'ready']))
    text.value = 'tea'
    await vi.waitFor(() => expect(value.value).toEqual([todo('tea')]))
    scope.stop()
    expect(page.stats().subscriptions).toBe(0)
  })

  test.each(['Zustand', 'Redux'])('a %s store owns the state, and other rows keep their identity', async (library) => {
    const reducer = produce((draft, { type, payload }) => {
      if (type === 'todos/rename') draft.list.find(({ id }) => id === payload.id).title = payload.title
    })
    const store = legacy_createStore(reducer, { list: [todo('milk'), todo('tea')] })
    await start(library === 'Redux' ? (await load('redux-owner.ts')).todosService(store) : undefined)
    const seen = []
    const off = api.list.subscribe((list) => seen.push(list))
    await off.ready
    await api.rename({ id: 'tea', title: 'Green tea' })
    expect(seen[1][1].title).toBe('Green tea')
    expect(seen[1][0]).toBe(seen[0][0])
    off()
  })
})
