import { readFileSync } from 'node:fs'
import { app } from 'electron'
import { mergeEnvironments } from './environment.js'

function hasSourceMap(entry: string): boolean {
  try {
    return readFileSync(entry).includes('//# sourceMappingURL=')
  } catch {
    // The process will say that its entry is missing.
    return false
  }
}

/**
 * Has a worker's stacks name its source files. Node reads a source map only as it loads the module, so `serve` would be
 * too late. Electron ignores the flag in `execArgv`, and in a packaged app refuses it in `NODE_OPTIONS` too.
 */
export function withSourceMaps(entry: string, env: Record<string, string>): Record<string, string> {
  if (app.isPackaged || !hasSourceMap(entry)) return env
  return mergeEnvironments(
    [env, { NODE_OPTIONS: `--enable-source-maps ${env.NODE_OPTIONS ?? ''}`.trim() }],
    process.platform,
  )
}
