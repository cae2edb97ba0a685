import assert from 'node:assert/strict'
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { cpSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { endTree } from '../../end-tree.js'
import { endWithScript, root, ScriptError } from '../../process.js'

/** @typedef {{ window: string, load: number, channel?: string, stack: string, protocol: string, isPackaged: boolean, name: string }} Report */

const PATIENCE_MS = 120_000

/**
 * @param {string} toolchain A folder in `e2e/toolchains`.
 * @param {string} folder
 * @returns {void}
 */
export function copyApp(toolchain, folder) {
  for (const part of ['common', toolchain]) cpSync(join(root, 'e2e', 'toolchains', part), folder, { recursive: true })
}

/**
 * Gives a function that saves the app's worker with one piece of its original text replaced.
 * @param {string} folder
 * @returns {(piece: string, replacement: string) => void}
 */
export function workerEditor(folder) {
  const path = join(folder, 'src', 'worker.ts')
  const original = readFileSync(path, 'utf8')
  return (piece, replacement) => writeFileSync(path, original.replace(piece, replacement))
}

/** The app of `e2e/toolchains`, known by what it prints. */
export class RunningApp {
  output = ''

  /**
   * @param {string} command
   * @param {string[]} args
   * @param {import('../../process.js').RunOptions} options
   */
  constructor(command, args, options) {
    // Forge quits at the end of its input, so that stays open.
    this.child = spawn(command, args, { ...options, stdio: 'pipe' })
    endWithScript(this.child)
    for (const stream of [this.child.stdout, this.child.stderr]) stream.on('data', (text) => (this.output += text))
  }

  /**
   * @param {string} text
   * @returns {Promise<void>}
   */
  prints(text) {
    return this.until(() => this.output.includes(text), `print "${text}"`)
  }

  /**
   * Waits until both windows have seen the worker's live value take this name, and checks what else they saw.
   * @param {string} name
   * @returns {Promise<Report[]>}
   */
  async reports(name) {
    /** @type {() => Report[]} */
    const found = () => {
      const all = [...this.output.matchAll(/REPORT (\{.*\})\r?\n/g)].map(([, json]) => JSON.parse(String(json)))
      return ['own', 'ready'].flatMap(
        (window) => all.findLast((each) => each.name === name && each.window === window) ?? [],
      )
    }
    await this.until(() => found().length === 2, `report "${name}" from both windows`)
    const reports = found()
    assert.equal(reports[0]?.channel, 'pong')
    for (const { stack, isPackaged } of reports) if (!isPackaged) assert.match(stack, /src[\\/]worker\.ts:9:/)
    return reports
  }

  /** @returns {Promise<void>} */
  async close() {
    if (!this.isRunning) return
    endTree(this.child)
    await once(this.child, 'exit')
  }

  /** @returns {boolean} */
  get isRunning() {
    return this.child.exitCode === null && this.child.signalCode === null
  }

  /**
   * @param {() => boolean} isDone
   * @param {string} what
   * @returns {Promise<void>}
   */
  async until(isDone, what) {
    for (const start = Date.now(); !isDone(); await sleep(50)) {
      if (!this.isRunning || Date.now() - start > PATIENCE_MS)
        throw new ScriptError(`The app did not ${what}. It printed:\n${this.output.slice(-6000)}`)
    }
  }
}
