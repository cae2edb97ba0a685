import { existsSync, statSync } from 'node:fs'
import { resolve } from 'node:path'
import { ScriptError } from './process.js'

/**
 * The example's command line: the folder, made absolute, then any switches as they came.
 * @param {string[]} args
 * @param {string} [cwd] Where the user typed the command; npm itself has moved to the checkout.
 * @returns {string[]}
 */
export function exampleArgs(args, cwd = process.env.INIT_CWD ?? process.cwd()) {
  const switches = args.filter((arg) => arg.startsWith('--'))
  const folders = args.filter((arg) => !arg.startsWith('--')).map((folder) => resolve(cwd, folder))
  if (folders.length > 1) {
    throw new ScriptError(`Expected one folder and got ${folders.length}. Put a path with spaces in quotes.`)
  }
  for (const folder of folders) {
    if (!existsSync(folder) || !statSync(folder).isDirectory()) {
      throw new ScriptError(`${folder} is not a folder. Name one that exists, or leave it out.`)
    }
  }
  return [...folders, ...switches]
}
