import { isAbsolute, relative, resolve, sep } from 'node:path'

/** A path for a message: relative where the file is under the working folder. */
export function shown(path: string): string {
  const short = relative('.', path)
  return short.split(sep)[0] === '..' || isAbsolute(short) ? resolve(path) : short || '.'
}

/** An absolute path with forward slashes, as the compiler spells it on every system. */
export function compilerPath(path: string): string {
  return resolve(path).replaceAll(sep, '/')
}
