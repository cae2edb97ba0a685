import { createHash, randomBytes } from 'node:crypto'
import { existsSync, readlinkSync } from 'node:fs'
import { hostname } from 'node:os'
import { basename, dirname, join } from 'node:path'
import { codeOf } from '../../../shared/values/failure.js'

const DRAFT = /^\.portbus-([0-9a-f]{10})[0-9a-f]{6}\.tmp$/
const PID_NAMESPACE = '/proc/self/ns/pid'

let ownTag: string | undefined
let serial = randomBytes(3).readUIntBE(0, 3)

function hex(value: number): string {
  return (value % 2 ** 24).toString(16).padStart(6, '0')
}

/** Four hex digits for the machine or container in which a process id has its meaning, and six for this process's. */
export function processTag(): string {
  if (!ownTag) {
    const namespace = existsSync(PID_NAMESPACE) ? readlinkSync(PID_NAMESPACE) : ''
    ownTag = createHash('sha256').update(`${hostname()} ${namespace}`).digest('hex').slice(0, 4) + hex(process.pid)
  }
  return ownTag
}

/** Whether the process with this tag is known to have ended. One on another machine never is. */
export function hasEnded(tag: string): boolean {
  if (tag.slice(0, 4) !== processTag().slice(0, 4)) return false
  try {
    // Signal 0 only asks whether it exists.
    process.kill(Number.parseInt(tag.slice(4), 16), 0)
    return false
  } catch (error) {
    return codeOf(error) === 'ESRCH'
  }
}

/** A name beside `path`, so on its file system, that listings and watchers leave out. */
export function draftPathBeside(path: string): string {
  return join(dirname(path), `.portbus-${processTag()}${hex(serial++)}.tmp`)
}

/** The tag of the process that made this draft. Undefined for any other file. */
export function draftOwner(path: string): string | undefined {
  return DRAFT.exec(basename(path))?.[1]
}

export function isDraft(path: string): boolean {
  return draftOwner(path) !== undefined
}
