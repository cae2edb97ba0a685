import { readFileSync } from 'node:fs'
import { appTest, expect } from './support/app.js'
import { chromiumSandbox } from './support/sandbox.js'

const test = appTest('workers', { leaks: false })

test(`Chromium's sandbox is ${chromiumSandbox ? 'on' : 'OFF'} in this run, and a page reaches main`, async ({
  app,
}) => {
  const page = await app.window('page')
  expect(await page.evaluate(() => window.portbus.invoke('local.who'))).toBe('window page')
  const { uid, isOff, pid, sandboxed } = await app.evaluate(({ electron, host }) => {
    const pid = host.webContentsOf('page').getOSProcessId()
    const { sandboxed } = electron.app.getAppMetrics().find((each) => each.pid === pid)
    return { uid: process.getuid?.(), isOff: electron.app.commandLine.hasSwitch('no-sandbox'), pid, sandboxed }
  })
  if (!chromiumSandbox) return expect(isOff).toBe(true)
  expect([isOff, uid === 0]).toEqual([false, false])
  if (process.platform !== 'linux') return expect(sandboxed).toBe(true)

  // A container may put a filter on every process, so the renderer is compared with main.
  const [renderer, main] = [pid, app.electron.process().pid].map((each) => readFileSync(`/proc/${each}/status`, 'utf8'))
  const field = (status: string, name: string) => new RegExp(`^${name}:\\s*(.*)$`, 'm').exec(status)?.[1] ?? ''
  expect([field(renderer, 'Seccomp'), field(renderer, 'NoNewPrivs')]).toEqual(['2', '1'])
  const pidNamespaces = (status: string) => field(status, 'NSpid').split(/\s+/).length
  expect(pidNamespaces(renderer)).toBeGreaterThan(pidNamespaces(main))
})
