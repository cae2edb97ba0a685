import { mkdtempSync, rmSync } from 'node:fs'
import { createServer, type Server, type Socket } from 'node:net'
import { tmpdir } from 'node:os'
import { basename, join } from 'node:path'
import { _electron } from '@playwright/test'
import { DRIVER_VARIABLE } from '../../main/test-driver/operations.js'
import { mergeEnvironments } from '../../main/workers/environment.js'
import { badParams } from '../../shared/base/bus-error.js'
import { App } from './app.js'

export interface LaunchOptions extends Omit<NonNullable<Parameters<typeof _electron.launch>[0]>, 'env'> {
  /** The app's built entry point, or a folder whose `package.json` names it. */
  readonly main: string
  /** Added to this process's environment. */
  readonly env?: Record<string, string | undefined>
  /** By default a temporary folder, which is deleted when the app is closed. */
  readonly userData?: string
}

function listen(path: string): Promise<Server> {
  return new Promise((resolve, reject) => {
    const server = createServer().unref()
    server.once('error', reject).listen(path, () => resolve(server))
  })
}

/** Starts an unpackaged app. The caller closes it. */
export async function launchApp<Scope = object>(options: LaunchOptions): Promise<App<Scope>> {
  if (typeof options?.main !== 'string') throw badParams("launchApp needs { main }: the path of the app's built entry.")
  const { main, args = [], env, userData: ownUserData, ...playwrightOptions } = options
  // Only this user may enter it, which keeps others from the socket.
  const folder = mkdtempSync(join(tmpdir(), 'portbus-'))
  const userData = ownUserData ?? join(folder, 'user-data')
  const path = process.platform === 'win32' ? `\\\\.\\pipe\\${basename(folder)}` : join(folder, 'driver')
  const server = await listen(path)
  const socket = new Promise<Socket>((resolve) => server.once('connection', resolve))
  const cleanUp = (): void => {
    server.close()
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 })
  }
  try {
    // An editor's terminal may set ELECTRON_RUN_AS_NODE, which turns Electron into plain Node.
    const layers = [process.env, { ELECTRON_RUN_AS_NODE: undefined }, env, { [DRIVER_VARIABLE]: path }]
    const electron = await _electron.launch({
      // Playwright's own default is to turn it off.
      chromiumSandbox: process.env.PORTBUS_SANDBOX === '1',
      ...playwrightOptions,
      args: [main, ...args, `--user-data-dir=${userData}`],
      env: mergeEnvironments(layers, process.platform),
    })
    return new App(electron, userData, socket, cleanUp)
  } catch (error) {
    cleanUp()
    throw error
  }
}
