import { BusError, badParams, quote } from '../../../shared/base/bus-error.js'
import { codeOf } from '../../../shared/values/failure.js'

const PROBLEMS = {
  FILE_NOT_FOUND: 'There is no file at %.',
  DIRECTORY_NOT_FOUND: 'There is no folder at %.',
  NOT_FOUND: 'There is nothing at %.',
  FILE_EXISTS: '% exists already.',
  NOT_A_FILE: '% is a folder or a device, not a file. Give the path of a file.',
  DIRECTORY_NOT_EMPTY: 'The folder % is not empty. Pass `recursive: true` to delete what it holds.',
  PERMISSION_DENIED: 'The operating system denies this access to %. Check its permissions.',
  DISK_FULL: 'The disk has no room for %, which is left as it was. Free some space.',
  FILE_BUSY: 'Another program is using %, or Windows denies the change. Close that program, and try again.',
  BAD_ENCODING: "% can't be read as text.",
}

export type FileCode = keyof typeof PROBLEMS

const SYSTEM_CODES: Record<string, FileCode> = {
  EACCES: 'PERMISSION_DENIED',
  EPERM: 'PERMISSION_DENIED',
  EROFS: 'PERMISSION_DENIED',
  EBUSY: 'FILE_BUSY',
  ENOSPC: 'DISK_FULL',
  EDQUOT: 'DISK_FULL',
}

/** `path` is as the caller spelled it. */
export function fileError(code: FileCode, path: string, advice?: string): BusError {
  const problem = PROBLEMS[code].replace('%', () => quote(path))
  return new BusError(code, advice ? `${problem} ${advice}` : problem, { data: { path } })
}

export function isMissing(error: unknown): boolean {
  return codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR'
}

/** For `catch`: turns "no such entry" into undefined. */
export function unlessMissing(error: unknown): undefined {
  if (!isMissing(error)) throw error
  return undefined
}

/** Gives the system's failure the contract's code, where it has one. */
export function translate(error: unknown, path: string): unknown {
  if (codeOf(error) === 'ENAMETOOLONG')
    return badParams(`${quote(path)} is too long for this disk. Use a shorter name.`)
  const code = error instanceof BusError ? undefined : SYSTEM_CODES[codeOf(error) ?? '']
  return code ? fileError(code, path) : error
}
