import { createRequire } from 'node:module'
import { dirname } from 'node:path'

/** The copy of Portbus that is running. */
export interface OwnPackage {
  folder: string
  manifest: { version: string; files: string[]; devDependencies: Record<string, string> }
}

export function ownPackage(): OwnPackage {
  const require = createRequire(import.meta.url)
  const path = require.resolve('portbus/package.json')
  return { folder: dirname(path), manifest: require(path) }
}
