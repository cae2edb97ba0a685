import { spawnSync } from 'node:child_process'
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { root } from '../process.js'
import { isRoot } from './linux.js'

/**
 * @typedef {object} Sandbox
 * @property {boolean} isOn
 * @property {string[]} prefix What to put before the command that starts the tests.
 * @property {string} note One sentence for the person who runs them.
 * @typedef {{ env: NodeJS.ProcessEnv, platform: string, asRoot: boolean }} Machine
 */

/**
 * Chromium refuses its sandbox to root. In a user namespace of its own, a process is `nobody` and has no capabilities,
 * yet still reaches the files that root owns, wherever the clone, Node and the caches are.
 */
const AS_NOBODY = ['unshare', '--user', '--map-user=65534', '--map-group=65534']

/** Loads a page in a sandboxed renderer, and writes to the checkout, as the tests will. */
const TRIAL_APP = `
const { app, BrowserWindow } = require('electron')
app.whenReady().then(async () => {
  require('node:fs').accessSync(process.env.CHECKOUT, require('node:fs').constants.W_OK)
  await new BrowserWindow({ show: false }).loadURL('data:text/html,')
  app.exit(0)
}).catch((error) => {
  console.error('FATAL', error.message)
  app.exit(1)
})`

/**
 * Kernel settings, AppArmor and containers can each forbid the sandbox, so it is tried.
 * @param {string[]} command Starts Electron.
 * @param {NodeJS.ProcessEnv} env
 * @returns {string | undefined} Why it failed.
 */
function tryElectron([program = '', ...args], env) {
  const folder = mkdtempSync(join(tmpdir(), 'portbus-sandbox-'))
  try {
    writeFileSync(join(folder, 'main.cjs'), TRIAL_APP)
    const app = [join(folder, 'main.cjs'), '--disable-gpu', `--user-data-dir=${folder}`]
    const options = { env: { ...env, CHECKOUT: root }, timeout: 60_000 }
    const { status, error, stderr } = spawnSync(program, [...args, ...app], { ...options, encoding: 'utf8' })
    if (status === 0) return undefined
    const lines = (stderr ?? '').trim().split('\n')
    return error?.message ?? lines.find((line) => line.includes('FATAL')) ?? lines.at(-1) ?? ''
  } finally {
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 })
  }
}

/**
 * Whether and how the end-to-end tests can run with Chromium's sandbox on.
 * @param {string} executable
 * @param {Machine} machine
 * @param {typeof tryElectron} [attempt]
 * @returns {Sandbox}
 */
export function planSandbox(executable, { env, platform, asRoot }, attempt = tryElectron) {
  if (env.PORTBUS_SANDBOX === '0') {
    return { isOn: false, prefix: [], note: "Chromium's sandbox is OFF, as PORTBUS_SANDBOX=0 asks." }
  }
  const prefix = platform === 'linux' && asRoot ? AS_NOBODY : []
  const failure = platform === 'linux' ? attempt([...prefix, executable], env) : undefined
  if (failure === undefined) {
    const user = prefix.length > 0 ? ', and the tests run as nobody in a user namespace' : ''
    return { isOn: true, prefix, note: `Chromium's sandbox is on${user}.` }
  }
  const fix = asRoot
    ? 'Run the tests as a user who is not root, or allow user namespaces.'
    : 'Allow user namespaces, or make chrome-sandbox setuid root: `npm start` prints the command.'
  return { isOn: false, prefix: [], note: `Chromium's sandbox is OFF, since it can't start here (${failure}). ${fix}` }
}

/**
 * @param {NodeJS.ProcessEnv} env From `withElectron`.
 * @returns {Sandbox}
 */
export function sandboxFor(env) {
  return planSandbox(String(env.ELECTRON_EXEC_PATH), { env, platform: process.platform, asRoot: isRoot() })
}
