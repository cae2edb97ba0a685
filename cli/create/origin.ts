import { readFileSync } from 'node:fs'
import { basename, dirname, join } from 'node:path'
import type { OwnPackage } from '../common/own-package.js'

interface InstallRecord {
  version?: string
  resolved?: string
  integrity?: string
}

/**
 * How another app can ask for this very Portbus: a registry's version, or a git URL with its commit.
 * A tarball may be gone tomorrow and a checkout may change, so those have no answer, and nor has an unknown source.
 */
export function originOf({ folder, manifest: { version } }: OwnPackage): string | undefined {
  const modules = dirname(folder)
  // pnpm names the folder after the source, and after the version only where that was a registry.
  if (basename(dirname(modules)).split('_')[0] === `portbus@${version}`) return version

  const record = npmRecord(modules, basename(folder))
  if (record?.version !== version) return undefined
  const { resolved, integrity } = record
  // npm can be told to leave a registry's address out.
  if (resolved === undefined) return integrity ? version : undefined
  if (/^https?:/.test(resolved) && resolved.endsWith(`/portbus/-/portbus-${version}.tgz`)) return version
  // A token in the URL must not end up in a file that gets committed.
  const hasCredentials = /^git\+https?:\/\/[^/]*@/.test(resolved)
  return /^git(\+\w+)?:\/\/.*#[0-9a-f]{40,}$/.test(resolved) && !hasCredentials ? resolved : undefined
}

/** npm and npx keep a record of what they put in a `node_modules`. */
function npmRecord(modules: string, name: string): InstallRecord | undefined {
  try {
    return JSON.parse(readFileSync(join(modules, '.package-lock.json'), 'utf8')).packages[`node_modules/${name}`]
  } catch {
    return undefined
  }
}
