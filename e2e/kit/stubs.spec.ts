import { places } from '../apps/kit/contracts.js'
import { expect } from '../support/app.js'
import { greet, test, type Where } from './kit-app.js'

for (const [where, place] of Object.entries(places) as [Where, (typeof places)[Where]][]) {
  test(`a stub answers a page for a method served in: ${where}`, async ({ app }) => {
    const page = await app.window('editor')
    expect(await greet(page, where)).toBe('Hello, Ada')
    const greeting = 'Stubbed'
    const stub = await app.stub(place, { greet: ({ name }) => `${greeting}, ${name}` })
    expect(await greet(page, where)).toBe('Stubbed, Ada')
    expect(await app.use(place).greet({ name: 'Bo' })).toBe('Stubbed, Bo')
    expect(await app.use(place).echo('real')).toBe('real')
    expect(stub.calls.map(({ name, params, peer }) => [name, params, peer.name])).toEqual([
      [`${place.$namespace}.greet`, { name: 'Ada' }, 'editor'],
      [`${place.$namespace}.greet`, { name: 'Bo' }, 'main'],
    ])
    await stub.restore()
    expect(await greet(page, where)).toBe('Hello, Ada')
  })

  test(`a stub fails, reports progress, streams and is cancelled in: ${where}`, async ({ app }) => {
    const page = await app.window('editor')
    const signals: AbortSignal[] = []
    await app.stub(place, {
      greet: (_, call) => call.fail('BUSY', { waitMs: 9 }),
      hold: (_, { signal }) => new Promise(() => signals.push(signal)),
      async *count(first, call) {
        yield* [first, 20]
        call.fail('DISK' as never, undefined as never)
      },
    })
    expect(await greet(page, where)).toEqual({ code: 'BUSY', data: { waitMs: 9 } })

    const streamed = await page.evaluate(async (where) => {
      const seen = []
      try {
        for await (const number of clients[where].count(10)) seen.push(number)
      } catch (error) {
        seen.push((error as { code: string }).code)
      }
      return seen
    }, where)
    expect(streamed).toEqual([10, 20, 'DISK'])

    const controller = await page.evaluateHandle((where) => {
      const controller = new AbortController()
      clients[where].hold(null, { signal: controller.signal }).catch(() => {})
      return controller
    }, where)
    await expect.poll(() => signals.map(({ aborted }) => aborted)).toEqual([false])
    await controller.evaluate((controller) => controller.abort())
    await expect.poll(() => signals[0]?.aborted).toBe(true)

    await app.stub(place, {
      greet(_, call) {
        call.progress(50)
        return 'done'
      },
    })
    const steps = await page.evaluate(async (where) => {
      const steps: unknown[] = []
      steps.push(await clients[where].greet({ name: '' }, { onProgress: (step) => steps.push(step) }))
      return steps
    }, where)
    expect(steps).toEqual([50, 'done'])
  })
}

test("the last test's stubs are gone", async ({ app }) => {
  expect(await greet(await app.window('editor'), 'webWorker')).toBe('Hello, Ada')
})

test('the contract and the grant still hold', async ({ app }) => {
  const page = await app.window('editor')
  const stub = await app.stub('inWorker.greet', () => 5)
  expect(await greet(page, 'worker', 7)).toMatchObject({ code: 'BAD_PARAMS' })
  expect(await greet(await app.window('helper'), 'worker')).toMatchObject({ code: 'FORBIDDEN' })
  expect(stub.calls).toEqual([])
  expect(await greet(page, 'worker')).toMatchObject({ code: 'BAD_RESULT' })
})

test('a stub holds over a restart and a reload of its server', async ({ app }) => {
  const page = await app.window('editor')
  for (const place of [places.worker, places.window]) await app.stub(place, { greet: () => 'Stubbed' })
  await app.killWorker('worker')
  await (await app.window('helper')).reload()
  expect([await greet(page, 'worker'), await greet(page, 'window')]).toEqual(['Stubbed', 'Stubbed'])
})

test('a service without a contract can be stubbed, and the newest stub answers', async ({ app }) => {
  await app.stub('plain.read', () => 'first')
  const second = await app.stub('plain.read', () => {
    throw new Error('second')
  })
  await expect(app.invoke('plain.read')).rejects.toMatchObject({ code: 'INTERNAL_ERROR', message: 'second' })
  await second.restore()
  expect([await app.invoke('plain.read'), await app.invoke('plain.write')]).toEqual(['first', 'real write'])
})

test('a stub that could never answer is refused', async ({ app }) => {
  await expect(app.stub('inMain.gret', () => '')).rejects.toThrow(/inMain\.gret.*inMain\.greet/)
  await expect(app.stub('inMian.greet', () => '')).rejects.toThrow(/Nobody serves "inmian".*Did you mean "inMain"/)
  await app.stub('notYet.greet', () => '', { later: true })
  await expect(app.stub(places.main, { gret: () => '' } as never)).rejects.toThrow(/inMain\.greet/)
  await expect(app.stub('inMain.greet', 'Hello' as never)).rejects.toThrow('must be a function')
  await expect(app.stub('greet', () => '')).rejects.toThrow('"namespace.method"')
})
