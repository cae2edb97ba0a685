// @vitest-environment jsdom
import { setFlagsFromString } from 'node:v8'
import { runInNewContext } from 'node:vm'
import { act, cleanup, renderHook, waitFor } from '@testing-library/react'
import { StrictMode, startTransition, useEffect } from 'react'
import { flushSync } from 'react-dom'
import { createRoot } from 'react-dom/client'
import { afterEach, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest'
import { z } from 'zod'
import { contract, event, fromCallback, implement, topic } from '../../shared/index.js'
import { editor, notes } from '../../test/fixtures/notes.js'
import { delivered } from '../../test/helpers/started-host.js'
import { createTestHost, mock } from '../../testing/index.js'
import { connect } from '../index.js'
import { useEvent, useRetained, useService, useStream } from './index.js'

const api = connect().use(notes)
const noteOf = (id) => ({ id, title: id })
const idsOf = ({ items }) => items.map(({ id }) => id)
const strict = (hook, initialProps?) => renderHook(hook, { wrapper: StrictMode, initialProps })
const NOTHING_OPEN = { pending: 0, streams: 0, subscriptions: 0, queued: 0 }

let host: ReturnType<typeof createTestHost>
let page: ReturnType<typeof host.connectApp>
let service: ReturnType<typeof mock<typeof notes>>
let handlers: Record<string, unknown>
/** The open searches, by their text. */
let searches: Map<string, (note: unknown) => void>

/** Resolves once the host has had all that the page has sent, and the page its answers. */
const settle = () => act(() => page.discover().then(() => page.discover()))

beforeEach(async () => {
  searches = new Map()
  const search = vi.fn((text) =>
    fromCallback((push) => {
      searches.set(text, push)
      return () => searches.delete(text)
    }),
  )
  handlers = { search }
  host = createTestHost()
  service = mock(notes, handlers)
  await host.register(service)
  await host.start()
  page = host.connectApp({ call: [notes], serve: [editor], subscribe: ['doc.*'] })
})

afterEach(async () => {
  cleanup()
  await waitFor(() => expect([host.stats(), page.stats()]).toMatchObject([NOTHING_OPEN, NOTHING_OPEN]))
  await host.stop()
})

describe('useEvent', () => {
  test('hears each event once, with the latest listener and one subscription', async () => {
    const heard: string[] = []
    const subscribe = vi.spyOn(api.saved, 'subscribe')
    const { rerender } = strict((tag) => useEvent(api.saved, ({ id }) => heard.push(tag + id)), 'a')
    await settle()
    service.emit.saved(noteOf('1'))
    await settle()
    subscribe.mockClear()
    rerender('b')
    service.emit.saved(noteOf('2'))
    await settle()
    expect(heard).toEqual(['a1', 'b2'])
    expect(subscribe).not.toHaveBeenCalled()
    expect(host.stats().subscriptions).toBe(1)
  })

  test('follows its source, which may be a pattern, a topic made inline, or off', async () => {
    const heard: unknown[] = []
    const sources = { pattern: () => 'doc.*', typed: () => topic('doc.size', z.coerce.number()), off: () => null }
    const { rerender } = strict(
      (which) => useEvent(sources[which](), (data, meta) => heard.push([data, meta.topic])),
      'off',
    )
    for (const which of ['pattern', 'typed', 'typed', 'off']) {
      rerender(which)
      await settle()
      await host.publish('doc.size', '7', { wait: true })
    }
    expect(heard).toEqual([
      ['7', 'doc.size'],
      [7, 'doc.size'],
      [7, 'doc.size'],
    ])
  })

  test("keeps its subscription to a named peer's event through a garbage collection", async () => {
    setFlagsFromString('--expose-gc')
    const events = new Set()
    const { rerender } = strict(() => {
      const { saved } = connect().use(notes, { peer: 'main' })
      events.add(saved)
      useEvent(saved, () => {})
    })
    await delivered()
    runInNewContext('gc')()
    rerender()
    expect(events.size).toBe(1)
  })

  test('reports a missing grant once, to onError or else the console', async () => {
    const onError = vi.fn()
    const logged = vi.spyOn(console, 'error').mockImplementation(() => {})
    strict(() => useEvent('secret.*', () => {}, { onError }))
    strict(() => useEvent('secret.*', () => {}))
    await settle()
    for (const { mock } of [onError, logged]) expect(mock.calls).toMatchObject([[{ code: 'FORBIDDEN' }]])
  })

  test('refuses what is no event', () => {
    expect(() => strict(() => useEvent(api.get, () => {}))).toThrow('Pass an event of a client')
    expect(() => strict(() => useEvent(notes.saved, () => {}))).toThrow('Pass an event of a client')
    expect(() => strict(() => useEvent(api.saved))).toThrow('a function to call')
  })
})

describe('useRetained', () => {
  test('gives the value from before the mount, and each later one', async () => {
    service.emit.sync('busy')
    const { result } = strict(() => useRetained(api.sync))
    expect(result.current).toBeUndefined()
    await waitFor(() => expect(result.current).toBe('busy'))
    service.emit.sync('idle')
    await waitFor(() => expect(result.current).toBe('idle'))
  })

  test('drops a value that the next user is refused', async () => {
    const context = z.object({ user: z.string() })
    const inbox = contract('inbox', { subject: event(z.string(), { retain: true }) }, { context })
    const setUp = ({ emit }) => emit.subject('For Ada') ?? {}
    await host.register(implement(inbox, setUp, { authorize: (call) => call.context.user === 'ada' }))
    await page.update({ call: [inbox] })
    await page.setContext({ user: 'ada' })
    const onError = vi.fn()
    const { result } = strict(() => useRetained(connect().use(inbox).subject, { onError }))
    await waitFor(() => expect(result.current).toBe('For Ada'))
    await act(() => page.setContext({ user: 'bob' }))
    expect(onError.mock.calls).toMatchObject([[{ code: 'FORBIDDEN' }]])
    expect(result.current).toBeUndefined()
  })

  test("never shows one source's value for another, and keeps a falsy one", async () => {
    await host.publish('doc.a', 0, { retain: true })
    await host.publish('doc.b', 'b', { retain: true })
    const shown = new Set<string>()
    const { rerender } = strict((name) => void shown.add(`${name}=${useRetained(name)}`), 'doc.a')
    await settle()
    rerender('doc.b')
    await settle()
    expect([...shown]).toEqual(['doc.a=undefined', 'doc.a=0', 'doc.b=undefined', 'doc.b=b'])
  })
})

describe('useStream', () => {
  const useSearch = (text, options?) => useStream(text ? () => api.search(text) : null, [text], options)

  test('opens once, gathers the items and ends as done', async () => {
    handlers.search.mockImplementation(() => ['1', '2'].map(noteOf))
    const { result, rerender } = strict(useSearch, 'milk')
    expect(result.current).toMatchObject({ status: 'streaming', items: [] })
    await waitFor(() => expect(result.current.status).toBe('done'))
    const { items } = result.current
    rerender('milk')
    expect(result.current.items).toBe(items)
    expect(idsOf(result.current)).toEqual(['1', '2'])
    expect(handlers.search).toHaveBeenCalledOnce()
  })

  test("starts its handler once under StrictMode on React's own schedule, also when it is mounted later", async () => {
    vi.stubGlobal('IS_REACT_ACT_ENVIRONMENT', false)
    onTestFinished(() => void vi.unstubAllGlobals())
    handlers.search.mockImplementation((text) => [noteOf(text)])
    const Search = ({ text }) => <i>{idsOf(useSearch(text))}</i>
    const element = document.createElement('div')
    const root = createRoot(element)
    for (const [texts, schedule] of [
      [['a'], (render) => render()],
      [['a', 'b'], startTransition],
      [['a', 'b', 'c'], flushSync],
    ]) {
      const searches = texts.map((text) => <Search key={text} text={text} />)
      schedule(() => root.render(<StrictMode>{searches}</StrictMode>))
      await vi.waitFor(() => expect(element.textContent).toBe(texts.join('')))
    }
    root.unmount()
    expect(handlers.search.mock.calls.map(([text]) => text)).toEqual(['a', 'b', 'c'])
  })

  test('ends the old stream when deps change, and never shows its items again', async () => {
    const { result, rerender } = strict(useSearch, 'a')
    await waitFor(() => searches.get('a')(noteOf('a1')))
    await waitFor(() => expect(idsOf(result.current)).toEqual(['a1']))
    searches.get('a')(noteOf('a2'))
    rerender('b')
    expect(result.current).toMatchObject({ status: 'streaming', items: [] })
    await waitFor(() => searches.get('b')(noteOf('b1')))
    await waitFor(() => expect(idsOf(result.current)).toEqual(['b1']))
    expect([...searches.keys()]).toEqual(['b'])
    rerender('')
    expect(result.current).toMatchObject({ status: 'idle', items: [] })
    await waitFor(() => expect(searches.size).toBe(0))
  })

  test('keeps the items before a failure', async () => {
    handlers.search.mockImplementation(function* () {
      yield noteOf('1')
      throw new Error('disk')
    })
    const { result } = strict(useSearch, 'a')
    await waitFor(() => expect(result.current.status).toBe('error'))
    expect(result.current).toMatchObject({ items: [{ id: '1' }], error: { code: 'INTERNAL_ERROR', message: 'disk' } })
  })

  test('cancel keeps the items, and restart begins again', async () => {
    const { result } = strict(useSearch, 'a')
    await waitFor(() => searches.get('a')(noteOf('1')))
    await waitFor(() => expect(result.current.items).toHaveLength(1))
    act(() => result.current.cancel())
    await waitFor(() => expect(searches.size).toBe(0))
    expect(result.current).toMatchObject({ status: 'cancelled', items: [{ id: '1' }], error: undefined })
    act(() => result.current.restart())
    expect(result.current).toMatchObject({ status: 'streaming', items: [] })
    await waitFor(() => expect(searches.size).toBe(1))
  })

  test('renders a burst together, and holds only the newest', async () => {
    handlers.search.mockImplementation(() => Array.from({ length: 5000 }, (_, index) => noteOf(String(index))))
    const hook = vi.fn(() => useSearch('a', { keep: 3 }))
    const { result } = strict(hook)
    await waitFor(() => expect(result.current.status).toBe('done'))
    expect(idsOf(result.current)).toEqual(['4997', '4998', '4999'])
    expect(hook.mock.calls.length).toBeLessThan(100)
  })

  test('refuses bad arguments in words', async () => {
    expect(() => strict(() => useStream(() => api.search('a')))).toThrow('what it depends on')
    expect(() => strict(() => useStream(api.search('a'), []))).toThrow('takes a function')
    expect(() => strict(() => useSearch('a', { keep: 0 }))).toThrow('at least 1')
    const { result } = strict(() => useStream(() => 5, []))
    await waitFor(() => expect(result.current.error?.message).toContain('must return a stream'))
  })
})

describe('useService', () => {
  test("answers with the latest render's handler, and frees the name on unmount", async () => {
    const { result, rerender, unmount } = strict((text) => useService(editor, { text: () => text }), 'one')
    expect(result.current.status).toBe('starting')
    await waitFor(() => expect(result.current.status).toBe('ready'))
    expect(await host.use(editor).text()).toBe('one')
    rerender('two')
    expect(await host.use(editor).text()).toBe('two')
    unmount()
    await settle()
    expect((await host.discover()).services.find(({ namespace }) => namespace === 'editor')?.peers ?? []).toEqual([])
  })

  test('sends a retained value that was emitted while it was starting', async () => {
    const useEditor = (dirty) => {
      const state = useService(editor, { text: () => '' })
      useEffect(() => state.emit.dirty(dirty), [state.emit, dirty])
      return state
    }
    const { result, rerender } = strict(useEditor, true)
    await waitFor(() => expect(result.current.status).toBe('ready'))
    expect(await host.use(editor).dirty.get()).toBe(true)
    rerender(false)
    expect(await host.use(editor).dirty.get()).toBe(false)
  })

  test('sets a service up once and stops it once, though it is made in each render', async () => {
    const steps: string[] = []
    const setup = ({ onStop }) => {
      steps.push('up')
      onStop(() => steps.push('down'))
      return { text: () => 'made' }
    }
    const { result, rerender, unmount } = strict(() => useService(implement(editor, setup)))
    await waitFor(() => expect(result.current.status).toBe('ready'))
    rerender()
    expect(await host.use(editor).text()).toBe('made')
    unmount()
    await waitFor(() => expect(steps).toEqual(['up', 'down']))
  })

  test('gives the error of a second server, a missing grant and a missing handler', async () => {
    vi.spyOn(console, 'error').mockImplementation(() => {})
    const errorOf = async (hook) => {
      const { result } = strict(hook)
      await waitFor(() => expect(result.current.status).not.toBe('starting'))
      return result.current.error
    }
    expect((await errorOf(() => useService(editor, {}))).message).toContain('no handler for "text"')
    expect(await errorOf(() => useService(editor, { text: () => 'first' }))).toBeUndefined()
    expect((await errorOf(() => useService(editor, { text: () => 'second' }))).code).toBe('CONFLICT')
    expect((await errorOf(() => useService(mock(notes)))).code).toBe('FORBIDDEN')
    expect(await host.use(editor).text()).toBe('first')
    expect(() => strict(() => useService(editor))).toThrow('connect().use(contract)')
  })
})

test("useRetained warns once of an event that isn't retained", async () => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {})
  strict(() => [useRetained(api.saved), useRetained(api.sync), useRetained('doc.title')]).rerender()
  await settle()
  expect(warn.mock.calls).toEqual([[expect.stringContaining('retain: true')]])
  warn.mockRestore()
})
