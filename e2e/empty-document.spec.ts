import { expect } from '@playwright/test'
import { PROBE } from '../shared/peer/page/handshake.js'
import { test } from './kit/kit-app.js'

test("a debugger's visit to a window that has loaded nothing fails no call and logs no refusal", async ({ app }) => {
  const code = await app.evaluate(async ({ host, electron }, probe) => {
    const preload = `${electron.app.getAppPath()}/preload.cjs`
    const window = new electron.BrowserWindow({ webPreferences: { preload, sandbox: true } })
    host.attach(window, { name: 'empty', serve: ['later'] })
    const controller = new AbortController()
    const waiting = host.invoke('later.get', undefined, { signal: controller.signal }).catch((error) => error.code)

    // The preload probes right after its hello.
    const greeted = new Promise((resolve) => window.webContents.ipc.handleOnce(probe, resolve))
    // A 204 commits nothing, so the window keeps its first, empty document.
    electron.protocol.handle('https', () => new Response(null, { status: 204 }))
    await window.loadURL('https://localhost/').catch(() => {})
    window.webContents.debugger.attach()
    await window.webContents.debugger.sendCommand('Runtime.evaluate', { expression: '0' })
    await greeted
    await new Promise(setImmediate)

    controller.abort()
    window.destroy()
    electron.protocol.unhandle('https')
    return waiting
  }, PROBE)
  expect(code).toBe('CANCELLED')
  expect(app.output).not.toContain('refused')
})
