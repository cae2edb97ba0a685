import { describe, expect, test, vi } from 'vitest'
import { z } from 'zod'
import { delivered, never, startedHost } from '../../../test/helpers/started-host.js'
import { contract, implement, method } from '../../index.js'

const editor = contract('editor', { title: method({ output: z.string() }) })
const editorOf = (title) => implement(editor, { title: () => title })
const coded = (code, text = '') => ({ code, message: expect.stringContaining(text) })
const packet = (payload) => ({ verb: 'get', uri: 'x://device:1', payload })

describe('register', () => {
  test("aborting its signal frees the name at once, as in StrictMode's mount, clean-up, mount", async () => {
    const host = await startedHost()
    const page = host.connect({ serve: [editor] })
    const title = host.use(editor).title()
    const controller = new AbortController()
    const first = page.register(editorOf('first'), { signal: controller.signal })
    controller.abort()
    await page.register(editorOf('second'))
    await (await first)()
    expect([await title, await host.use(editor).title()]).toEqual(['second', 'second'])
  })

  test('a list is registered and unregistered as one, and a failure leaves none of it', async () => {
    const host = await startedHost()
    const plain = (namespace) => ({ namespace, handle: () => namespace })
    const served = async () => (await host.discover()).services.map(({ namespace }) => namespace)
    const unregister = await host.register([plain('a'), plain('b')])
    await expect(host.register([plain('c'), plain('a')])).rejects.toMatchObject(coded('CONFLICT'))
    await expect.poll(served).toEqual(['a', 'b'])
    await unregister()
    expect(await served()).toEqual([])
  })

  test('unregistering fails running calls, and runs onStop last to first', async () => {
    const host = await startedHost()
    const stopped = []
    const unregister = await host.register(
      implement(editor, ({ onStop }) => {
        for (const step of [1, 2]) onStop(async () => stopped.push(step))
        return { title: never }
      }),
    )
    const running = host
      .connect({ call: [editor] })
      .use(editor)
      .title()
      .catch((error) => error)
    await delivered()
    await unregister()
    expect([stopped, await running]).toMatchObject([[2, 1], coded('PEER_GONE')])
    await expect(host.use(editor).title()).rejects.toMatchObject(coded('METHOD_NOT_FOUND'))
  })

  test('a failed set-up rejects, cleans up and frees the name', async () => {
    const host = await startedHost()
    const onStop = vi.fn()
    await expect(host.register(implement(editor, (service) => service.onStop(onStop)))).rejects.toThrow(
      'no handler for "title"',
    )
    expect(onStop).toHaveBeenCalledOnce()
    await host.register(editorOf('mended'))
    expect(await host.use(editor).title()).toBe('mended')
  })

  test('a name that main holds is reserved, in any letter case, and the first service goes on', async () => {
    const host = await startedHost([editorOf('main')])
    await expect(host.register({ namespace: 'Editor', handle() {} })).rejects.toMatchObject(
      coded('CONFLICT', '"editor"'),
    )
    await expect(host.connect({ serve: [editor] }).register(editorOf('page'))).rejects.toMatchObject(
      coded('CONFLICT', '"main"'),
    )
    expect(await host.use(editor).title()).toBe('main')
  })

  test('it says what it takes', async () => {
    const host = await startedHost()
    await expect(host.register(editor)).rejects.toThrow('This is no service. Give implement')
    await expect(host.register(editorOf('a'), { signal: new AbortController() })).rejects.toThrow('controller.signal')
    await expect(host.register({ ...editorOf('a'), needs: editor })).rejects.toThrow('must be an array')
    await host.register(editorOf('a'))
  })

  test('handlers may be methods of a class', async () => {
    class Handlers {
      #title = 'private'
      title() {
        return this.#title
      }
    }
    expect(await (await startedHost([implement(editor, new Handlers())])).use(editor).title()).toBe('private')
  })
})

describe('bind', () => {
  test('a second bind is a CONFLICT until the first is undone', async () => {
    const host = await startedHost()
    const unbind = await host.bind('Device', 1, () => 'first')
    await expect(host.bind('device', 1, () => 'second')).rejects.toMatchObject(coded('CONFLICT', 'device:1'))
    await expect(host.listen('device', 1).next()).rejects.toMatchObject(coded('CONFLICT'))
    expect(await host.request(packet())).toBe('first')
    await unbind()
    await host.bind('device', 1, () => 'second')
    await unbind()
    expect(await host.request(packet())).toBe('second')
  })

  test.each([
    ['device', 0, 'is for services'],
    ['device', 65_536, 'out of range'],
    ['no host', 1, 'is not valid'],
  ])('%s:%s is refused', async (name, port, cause) => {
    await expect((await startedHost()).bind(name, port, () => {})).rejects.toMatchObject(coded('BAD_PARAMS', cause))
  })

  test('a send that nobody takes is logged', async () => {
    const host = await startedHost()
    host.send(packet())
    await delivered()
    expect(host.logs).toMatchObject([
      { level: 'warn', text: expect.stringContaining('device:1 failed with METHOD_NOT_FOUND') },
    ])
  })
})

describe('listen', () => {
  test('break unbinds and fails the unread, and a packet that was read can still be answered', async () => {
    const host = await startedHost()
    const listener = host.listen('device', 1)
    const answers = Promise.allSettled([1, 2].map((payload) => host.request(packet(payload))))
    await delivered()
    const { value: read } = await listener.next()
    await listener.return()
    read.respond('late')
    expect(await answers).toMatchObject([{ value: 'late' }, { reason: coded('PEER_GONE', 'stopped listening') }])
    await host.listen('device', 1).ready
  })

  test('a packet whose caller has left is passed over', async () => {
    const host = await startedHost()
    const listener = host.listen('device', 1)
    await listener.ready
    await host.request(packet('expired'), { timeoutMs: 5 }).catch(() => {})
    host.send(packet('wanted'))
    await delivered()
    expect((await listener.next()).value.payload).toBe('wanted')
  })

  test("a signal, a lost grant and the host's stop each end the loop", async () => {
    const host = await startedHost()
    const page = host.connect({ serve: ['device:3'] })
    const controller = new AbortController()
    const listeners = [host.listen('device', 1, controller), page.listen('device', 3), host.listen('device', 2)]
    const ends = [() => controller.abort(), () => page.update({}), () => host.stop()]
    for (const [index, listener] of listeners.entries()) {
      await listener.ready
      const read = listener.next()
      await ends[index]()
      expect((await read).done).toBe(true)
    }
  })

  test('a signal that has aborted binds nothing', async () => {
    const host = await startedHost()
    expect((await host.listen('device', 1, { signal: AbortSignal.abort() }).next()).done).toBe(true)
    await host.bind('device', 1, () => 'free')
    expect(await host.request(packet())).toBe('free')
  })
})
