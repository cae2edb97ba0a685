import { type } from 'arktype'
import * as v from 'valibot'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { contract, implement, method, route, routes, showInTraces, topic } from '../../shared/index.js'
import { createTestHost, mock } from '../../testing/index.js'

// The behaviour suite covers a service's members. These are the other places that take a schema, and the tools.

async function started() {
  const host = createTestHost()
  onTestFinished(() => host.stop())
  await host.start()
  return host
}

describe.each([
  ['valibot', () => v.object({ user: v.string(), password: v.string() })],
  ['arktype', () => type({ user: 'string', password: 'string' }).describe(`a login ${Math.random()}`)],
])('%s', (_name, makeLogin) => {
  const login = { user: 'ada', password: 'hunter2' }
  const accountOf = (Login) => contract('account', { signIn: method({ input: Login, output: Login }) })

  async function traced(Login, params = login) {
    const host = await started()
    const account = accountOf(Login)
    const records = []
    await host.register(implement(account, { signIn: (given) => given }))
    await host.trace((record) => records.push(record), { payloads: true }).ready
    await host
      .connect({ call: [account] })
      .use(account)
      .signIn(params)
      .catch(() => {})
    return vi.waitUntil(() => records.find(({ method }) => method === 'signIn'))
  }

  test('traces hide its values, also in a refusal', async () => {
    expect(await traced(makeLogin())).toMatchObject({ params: '[secret]', result: '[secret]' })
    const refused = await traced(makeLogin(), { user: 'ada', password: 1234567 })
    expect(refused.error.code).toBe('BAD_PARAMS')
    expect(JSON.stringify([refused.error, refused.params])).not.toContain('1234567')
  })

  test('showInTraces shows the fields that it lists, or all', async () => {
    expect((await traced(showInTraces(makeLogin(), ['user']))).params).toEqual({ user: 'ada', password: '[secret]' })
    expect((await traced(showInTraces(makeLogin()))).params).toEqual(login)
  })

  test('a topic and a route check their data with it', async () => {
    const host = await started()
    const signedIn = topic('signed.in', makeLogin())
    const heard = []
    await host.subscribe(signedIn, (data) => heard.push(data)).ready
    const page = host.connect({ publish: ['signed.in'], call: ['gate:1'] })
    await page.publish(signedIn, login, { wait: true })
    expect(heard).toEqual([login])
    await expect(page.publish(signedIn, { user: 1 })).rejects.toThrow('data.user: ')

    await host.bind(
      'gate',
      1,
      routes({ 'put /login': route({ payload: makeLogin(), handle: ({ payload }) => payload.user }) }),
    )
    const put = (payload) => page.request({ verb: 'put', uri: 'app://gate:1/login', payload })
    expect(await put(login)).toBe('ada')
    await expect(put({ user: 1 })).rejects.toThrow('payload.user: ')
  })

  test('a mock is held to it', async () => {
    const host = await started()
    const account = accountOf(makeLogin())
    await host.register(mock(account, { signIn: () => ({ user: 1 }) }))
    await expect(host.use(account).signIn(login)).rejects.toMatchObject({ code: 'BAD_RESULT' })
  })

  test('a context is parsed with it, and discovery lists the service', async () => {
    const host = await started()
    const me = contract('me', { name: method({ output: v.string() }) }, { context: makeLogin() })
    await host.register(implement(me, { name: (_params, { context }) => context.user }))
    expect(
      await host
        .connect({ call: [me], context: login })
        .use(me)
        .name(),
    ).toBe('ada')
    const stranger = host.connect({ call: [me], context: { user: 1 } })
    await expect(stranger.use(me).name()).rejects.toMatchObject({ code: 'FORBIDDEN' })
    expect(JSON.stringify(await stranger.discover())).toContain('"name"')
  })
})
