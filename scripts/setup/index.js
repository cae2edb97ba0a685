import { say } from '../process.js'
import { ensureDependencies } from './dependencies.js'
import { hasDisplay, withXvfb } from './display.js'
import { checkSandboxHelper, ensureSystemPackages, isRoot } from './linux.js'
import { ensureRuntime, recordExecutableName, runtimeEnv } from './runtime.js'

export { ensureDependencies }

/**
 * @typedef {object} Electron
 * @property {import('./runtime.js').Runtime} runtime
 * @property {NodeJS.ProcessEnv} env Selects the runtime and the display. Give it to whatever starts Electron.
 * @property {boolean} headless Whether the display is Xvfb.
 */

/**
 * Does whatever set-up is still needed, then runs `body` with a runtime and a display.
 * @template T
 * @param {(electron: Electron) => Promise<T>} body
 * @param {NodeJS.ProcessEnv} [baseEnv]
 * @returns {Promise<T>}
 */
export async function withElectron(body, baseEnv = process.env) {
  const machine = { env: baseEnv, platform: process.platform, arch: process.arch }
  const headless = !hasDisplay(machine)

  await ensureDependencies()
  const runtime = await ensureRuntime(machine)
  recordExecutableName()
  if (machine.platform === 'linux') await ensureSystemPackages(runtime.executable, headless)
  say(`Using Electron ${runtime.version ?? `from ${runtime.folder}`}${headless ? ', under Xvfb' : ''}`)

  const env = runtimeEnv(runtime, baseEnv)
  if (!headless) return body({ runtime, env, headless })
  return withXvfb((display) => body({ runtime, env: { ...env, ...display }, headless }))
}

/**
 * The switches that Electron needs here. Chromium refuses to start as root with its process sandbox on.
 * @param {Pick<Electron, 'runtime' | 'headless'>} electron
 * @param {boolean} [asRoot]
 * @returns {string[]}
 */
export function electronSwitches({ runtime, headless }, asRoot = isRoot()) {
  if (!asRoot) checkSandboxHelper(runtime.folder)
  return [...(asRoot ? ['--no-sandbox'] : []), ...(headless ? ['--disable-gpu'] : [])]
}
