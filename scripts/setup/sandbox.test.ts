import { expect, test, vi } from 'vitest'
import { planSandbox } from './sandbox.js'

const linux = { env: {}, platform: 'linux', asRoot: false }

test('root tries the sandbox as nobody, and another user as themselves', () => {
  const attempt = vi.fn(() => undefined)
  const asRoot = planSandbox('electron', { ...linux, asRoot: true }, attempt)
  expect(asRoot).toMatchObject({ isOn: true, prefix: expect.arrayContaining(['unshare', '--map-user=65534']) })
  expect(planSandbox('electron', linux, attempt)).toMatchObject({ isOn: true, prefix: [] })
  expect(attempt.mock.calls.map(([command]) => command)).toEqual([[...asRoot.prefix, 'electron'], ['electron']])
})

test("where it can't start it is off, and the note says why", () => {
  const plan = planSandbox('electron', { ...linux, asRoot: true }, () => 'unshare failed')
  expect(plan).toEqual({ isOn: false, prefix: [], note: expect.stringMatching(/OFF.*unshare failed.*not root/) })
})

test('macOS and Windows always have it, unless it is turned off', () => {
  const attempt = () => 'not tried'
  for (const platform of ['darwin', 'win32']) {
    expect(planSandbox('electron', { ...linux, platform }, attempt).isOn).toBe(true)
    expect(planSandbox('electron', { ...linux, platform, env: { PORTBUS_SANDBOX: '0' } }, attempt).isOn).toBe(false)
  }
})
