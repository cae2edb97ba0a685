import { expect, faultsTest, openPage } from './faults-app.js'

const test = faultsTest()

for (const target of ['near', 'far'] as const) {
  test.describe(target === 'near' ? 'to main' : 'to a worker', () => {
    test('one bad value among 100 calls in the same tick fails only its own call', async ({ app }) => {
      const page = await app.window('bystander')
      const failures = await page.evaluate(async (target) => {
        let deep: unknown = []
        for (let depth = 0; depth < 5000; depth++) deep = [deep]
        const throwing = Object.defineProperty({}, 'field', { enumerable: true, get: () => JSON.parse('{') })
        const bad = [new Blob(['x']), new DOMRect(), () => {}, new URL('file:///'), document.body, throwing, deep]
        const failures = []
        for (const value of bad) {
          const calls = Array.from({ length: 100 }, (_, index) => bus[target].echo(index === 50 ? { value } : index))
          const replies = await Promise.all(calls.map((call) => call.catch(({ code }) => code)))
          failures.push(replies.flatMap((reply, index) => (reply === index ? [] : `${index} ${reply}`)).join())
        }
        return failures
      }, target)
      expect(failures).toEqual([...Array(6).fill('50 UNSENDABLE'), '50 TOO_LARGE'])
    })

    test('a Vue or MobX proxy arrives as its plain data', async ({ app }) => {
      const page = await app.window('bystander')
      await page.addScriptTag({ url: 'proxies.js', type: 'module' })
      for (const library of ['Vue', 'MobX']) {
        const reply = await page.evaluate(
          async ([target, library]) => {
            const state = kept[library]({
              rows: [{ id: 1 }],
              tags: new Set(['a']),
              byId: new Map([[1, { done: true }]]),
            })
            const { rows, tags, byId } = (await bus[target].echo(state)) as typeof state
            return { rows, tags: tags instanceof Set && [...tags], byId: byId instanceof Map && [...byId] }
          },
          [target, library],
        )
        expect(reply).toEqual({ rows: [{ id: 1 }], tags: ['a'], byId: [[1, { done: true }]] })
      }
    })

    test('a Blob is refused with its path', async ({ app }) => {
      const page = await app.window('bystander')
      const error = await page.evaluate(
        (target) => bus[target].echo({ files: [1, { body: new Blob() }] }).catch(({ code, data }) => ({ code, data })),
        target,
      )
      expect(error).toEqual({ code: 'UNSENDABLE', data: { path: 'params.files[1].body' } })
    })

    test('subscribing and unsubscribing 1,000 times doubles no event and leaves nothing', async ({ app }) => {
      const page = await app.window('bystander')
      const before = await app.evaluate(({ host }) => host.stats().subscriptions)
      const outcome = await page.evaluate(async (target) => {
        const heard = []
        const listener = (data: unknown) => heard.push(data)
        const subscribe = () => [bus[target].changed.subscribe(listener), bus.peer.subscribe('news', listener)]
        for (let count = 0; count < 1000; count++) {
          const both = subscribe()
          // Some leave before the other end has heard of them, and some after.
          if (count % 10 === 0) await Promise.all(both.map(({ ready }) => ready))
          for (const off of both) off()
        }
        const last = subscribe()
        await Promise.all(last.map(({ ready }) => ready))
        await bus[target].emit('event')
        await bus.peer.publish('news', 'topic', { includeSource: true })
        for (const off of last) off()
        await bus[target].emit('unheard')
        return { heard, left: bus.peer.stats().subscriptions }
      }, target)
      expect(outcome).toEqual({ heard: ['event', 'topic'], left: 0 })
      await expect.poll(() => app.evaluate(({ host }) => host.stats().subscriptions)).toBe(before)
    })
  })
}

test('a pooled Buffer brings its own bytes and none of its neighbours', async ({ app }) => {
  const page = await openPage(app, 'reader')
  await page.evaluate(() => {
    kept.seen = []
    bus.peer.intercept(({ params }, next) => {
      kept.seen.push(new TextDecoder().decode((params as { bytes: Uint8Array }).bytes.buffer))
      return next()
    })
  })
  const poolSize = await app.evaluate(async ({ host }) => {
    const [, bytes] = [Buffer.from('a secret'), Buffer.from('public')]
    await host.invoke('inWindow.typeOf', { bytes })
    return bytes.buffer.byteLength
  })
  expect(poolSize).toBeGreaterThan(1000)
  expect(await page.evaluate(() => kept.seen)).toEqual(['public'])
})

test('a NativeImage and a File are refused with advice for them', async ({ app }) => {
  const ofImage = await app.evaluate(({ host, electron }) =>
    host.invoke('far.echo', { icon: electron.nativeImage.createEmpty() }).catch(({ message }) => message),
  )
  expect(ofImage).toMatch(/^params\.icon is a NativeImage.*toPNG\(\)/)
  const page = await app.window('bystander')
  const ofFile = await page.evaluate(() => bus.near.echo([new File([], 'a')]).catch(({ message }) => message))
  expect(ofFile).toMatch(/^params\[0\] is a File.*arrayBuffer\(\)/)
})
