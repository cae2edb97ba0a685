import * as nodeFs from 'node:fs'

/** Electron's own `fs` shows an asar archive as a folder. To a user it is a file like any other. */
export const fs: typeof nodeFs.promises = (
  (process.getBuiltinModule('original-fs') as typeof nodeFs | undefined) ?? nodeFs
).promises
