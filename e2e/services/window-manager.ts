import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import { test } from '@playwright/test'
import { findOnPath } from '../../scripts/process.js'
import { withXvfb } from '../../scripts/setup/display.js'

/**
 * On X11 it is the window manager that maximizes and minimizes, and the tests' Xvfb has none. This gives `body` a
 * display of its own with JWM, where that is installed. `isManaged` is false on a bare Xvfb.
 */
export async function withWindowManager(body: (env: NodeJS.ProcessEnv, isManaged: boolean) => Promise<void>) {
  if (!process.env.XAUTHORITY?.includes('portbus-xvfb-')) return body({}, true)
  if (!findOnPath('jwm')) return body({}, false)
  const config = test.info().outputPath('jwmrc')
  writeFileSync(config, '<JWM><StartupCommand>echo ready</StartupCommand></JWM>')
  await withXvfb(async (env) => {
    const manager = spawn('jwm', ['-f', config], { env: { ...process.env, ...env } })
    try {
      await once(manager.stdout, 'data')
      await body(env, true)
    } finally {
      manager.kill()
    }
  })
}
