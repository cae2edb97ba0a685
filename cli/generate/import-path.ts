import nodePath, { type PlatformPath } from 'node:path'
import { CommandError } from '../common/command.js'

/** How the file `from` imports the file `to`. `paths` has the rules of the system. */
export function importPath(from: string, to: string, paths: PlatformPath = nodePath): string {
  const path = paths.relative(paths.dirname(from), to)
  if (paths.isAbsolute(path) || paths.parse(from).root.toLowerCase() !== paths.parse(to).root.toLowerCase()) {
    const problem = `Files in ${paths.dirname(from)} can't import from ${paths.dirname(to)}, which is on another drive.`
    throw new CommandError(`${problem} Put --shared-output, --host-output and --client-output on one drive.`)
  }
  const slashed = path.replaceAll(paths.sep, '/')
  return slashed.startsWith('../') ? slashed : `./${slashed}`
}
