// @vitest-environment jsdom
import { onlineManager, QueryClientProvider } from '@tanstack/react-query'
import { act, cleanup, renderHook, waitFor } from '@testing-library/react'
import { StrictMode } from 'react'
import { afterEach, expect, onTestFinished, test, vi } from 'vitest'
import { effectScope, reactive, ref } from 'vue'
import { fromCallback } from '../../shared/index.js'
import { docPage } from '../../test/helpers/doc-page.js'
import { startedHost } from '../../test/helpers/started-host.js'
import { mock } from '../../testing/index.js'

const { load } = docPage('react.md')
const { notes } = await load('notes.ts')
const { api } = await load('api.ts')

afterEach(cleanup)

async function start(handlers) {
  const service = mock(notes, handlers)
  const host = await startedHost([service])
  host.connectApp({ call: [notes] })
  return { host, service }
}

test('the TanStack Query recipe reads, saves and follows events while offline', async () => {
  const { queryClient, useNote, useSaveNote, useLiveNotes } = await load('queries.tsx')
  const { service } = await start({
    get: ({ id }) => ({ id, title: 'Milk' }),
    save: (note) => service.emit.saved(note),
  })
  onlineManager.setOnline(false)
  const wrapper = ({ children }) => (
    <StrictMode>
      <QueryClientProvider client={queryClient}>{children}</QueryClientProvider>
    </StrictMode>
  )
  const useAll = () => {
    useLiveNotes()
    return { title: useNote('1').data?.title, refusal: useNote(2).error?.code, save: useSaveNote().mutateAsync }
  }
  const { result } = renderHook(useAll, { wrapper })
  await waitFor(() => expect(result.current).toMatchObject({ title: 'Milk', refusal: 'BAD_PARAMS' }))
  await act(() => result.current.save({ id: '1', title: 'Tea' }))
  await waitFor(() => expect(result.current.title).toBe('Tea'))
})

test('the Vue recipe follows a retained value and a search, and cleans up with its scope', async () => {
  const { useRetained, useSearch } = await load('composables.ts')
  const save = vi.fn()
  const search = (text) => fromCallback((push) => void push({ id: text, title: text }))
  const { host, service } = await start({ save, search })
  service.emit.sync('busy')
  const scope = effectScope()
  onTestFinished(() => scope.stop())
  const text = ref('a')
  const [sync, { items, error }] = scope.run(() => [useRetained(api.sync), useSearch(text)])
  await vi.waitFor(() => expect([sync.value, ...items]).toEqual(['busy', { id: 'a', title: 'a' }]))
  text.value = 'b'
  await vi.waitFor(() => expect([...items]).toEqual([{ id: 'b', title: 'b' }]))
  await api.save(reactive({ id: '1', title: 'Tea' }))
  expect(save.mock.calls[0][0]).toEqual({ id: '1', title: 'Tea' })
  scope.stop()
  await vi.waitFor(() => expect(host.stats()).toMatchObject({ streams: 0, subscriptions: 0 }))
  expect(error.value).toBeUndefined()
})
