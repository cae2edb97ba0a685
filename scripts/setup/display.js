import { spawn } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { endWithScript, ScriptError } from '../process.js'

/**
 * @param {{ env: NodeJS.ProcessEnv, platform: string }} machine
 * @returns {boolean}
 */
export function hasDisplay({ env, platform }) {
  return platform !== 'linux' || Boolean(env.DISPLAY || env.WAYLAND_DISPLAY)
}

/**
 * An Xauthority record with a new cookie, for any host and display, which keeps other users off the server.
 * @returns {Buffer}
 */
function authorityRecord() {
  const anyFamily = Buffer.from([0xff, 0xff])
  const fields = [Buffer.alloc(0), Buffer.alloc(0), Buffer.from('MIT-MAGIC-COOKIE-1'), randomBytes(16)]
  return Buffer.concat([anyFamily, ...fields.flatMap((field) => [Buffer.from([0, field.length]), field])])
}

/**
 * Runs `body` with an X server of its own. Unlike `xvfb-run -a`, `-displayfd` can't race another run for a number,
 * and says when the server is ready.
 * @template T
 * @param {(env: NodeJS.ProcessEnv) => Promise<T>} body Gets the variables that select the server.
 * @returns {Promise<T>}
 */
export async function withXvfb(body) {
  const folder = mkdtempSync(join(tmpdir(), 'portbus-xvfb-'))
  const authority = join(folder, 'Xauthority')
  const removeFolder = () => rmSync(folder, { recursive: true, force: true })
  writeFileSync(authority, authorityRecord())
  process.once('exit', removeFolder)

  // Without -noreset the server restarts when one test's app quits, and may refuse the next test's.
  const args = ['-displayfd', '1', '-screen', '0', '1600x1200x24', '-nolisten', 'tcp', '-noreset', '-auth', authority]
  const server = spawn('Xvfb', args, { stdio: ['ignore', 'pipe', 'pipe'] })
  endWithScript(server)
  let log = ''
  server.stderr.on('data', (text) => {
    log += text
  })
  try {
    const number = await new Promise((resolve, reject) => {
      server.stdout.once('data', (text) => resolve(String(text).trim()))
      server.once('error', (error) => reject(new ScriptError(`Could not run Xvfb: ${error.message}`)))
      server.once('close', () => reject(new ScriptError(`Xvfb did not start:\n${log}`)))
    })
    return await body({ DISPLAY: `:${number}`, XAUTHORITY: authority, XDG_SESSION_TYPE: 'x11' })
  } finally {
    server.kill()
    process.off('exit', removeFolder)
    removeFolder()
  }
}
