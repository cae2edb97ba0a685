import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { CommandError } from '../common/command.js'
import { shown } from '../common/paths.js'
import type { Files } from './files-in.js'

/** Writes all of the files into a new or empty folder, or leaves things as they were. */
export function fillFolder(folder: string, files: Files): void {
  checkEmpty(folder)
  const made: string[] = []
  try {
    for (const [name, content] of files) {
      const path = join(folder, name)
      const parent = mkdirSync(dirname(path), { recursive: true })
      made.push(parent ?? path)
      writeFileSync(path, content)
    }
  } catch (error) {
    for (const path of made) rmSync(path, { recursive: true, force: true })
    throw new CommandError(`Can't create the app in ${shown(folder)}: ${causeOf(error)}`)
  }
}

function causeOf(error: unknown): string {
  const { code, message } = error as NodeJS.ErrnoException
  return code === 'ENOTDIR' ? 'a file is in the way. Name a new or empty folder.' : message
}

function checkEmpty(folder: string): void {
  let names: string[]
  try {
    names = readdirSync(folder)
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return
    throw new CommandError(`Can't create the app in ${shown(folder)}: ${causeOf(error)}`)
  }
  if (names.length === 0) return
  const held = `${names.slice(0, 3).join(', ')}${names.length > 3 ? ` and ${names.length - 3} more` : ''}`
  throw new CommandError(`The folder ${folder} isn't empty: it has ${held}. Name a new or empty folder.`)
}
