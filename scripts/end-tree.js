import { spawnSync } from 'node:child_process'

/**
 * The processes that `pid` started, and those that they did.
 * @param {number} pid
 * @param {string} table Lines of "pid parent", as `ps` prints them.
 * @returns {number[]}
 */
export function descendantsOf(pid, table) {
  const rows = table.split('\n').map((line) => line.trim().split(/\s+/).map(Number))
  const found = new Set([pid])
  for (const parent of found) for (const [child = 0, ppid] of rows) if (ppid === parent) found.add(child)
  return [...found].slice(1)
}

/**
 * Ends a child and all that it started. `child.kill()` reaches only the child, which on Windows gets no signal that it
 * could pass on. Synchronous, so that it works in an `exit` listener.
 * @param {import('node:child_process').ChildProcess} child
 * @param {string} [platform]
 * @param {(command: string, args: string[]) => string} [output] Runs a program, and gives what it printed.
 * @returns {void}
 */
export function endTree(child, platform = process.platform, output = outputOf) {
  // The id of one that has ended may be another process's by now.
  if (child.pid === undefined || child.exitCode !== null || child.signalCode !== null) return
  if (platform === 'win32') {
    output('taskkill', ['/pid', String(child.pid), '/t', '/f'])
  } else {
    for (const pid of descendantsOf(child.pid, output('ps', ['-A', '-o', 'pid=', '-o', 'ppid=']))) {
      try {
        process.kill(pid)
      } catch {
        // It has just ended.
      }
    }
  }
  child.kill()
}

/** @type {(command: string, args: string[]) => string} */
function outputOf(command, args) {
  return spawnSync(command, args, { encoding: 'utf8', windowsHide: true }).stdout ?? ''
}
