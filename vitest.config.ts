import { availableParallelism } from 'node:os'
import { fileURLToPath } from 'node:url'
import { defineConfig } from 'vitest/config'

const source = (path: string): string => fileURLToPath(new URL(path, import.meta.url))

export default defineConfig({
  // Code that imports the package by name runs against the source, so unit tests need no build.
  resolve: {
    alias: [
      { find: /^portbus$/, replacement: source('shared/index.ts') },
      { find: /^portbus\/(testing|renderer)$/, replacement: source('$1/index.ts') },
      { find: /^portbus\/react$/, replacement: source('renderer/react/index.ts') },
    ],
  },
  test: {
    include: ['**/*.test.{ts,tsx}'],
    exclude: ['**/node_modules', 'dist', 'out', '.cache', 'test-results', 'cli/template*'],
    // A ceiling for a busy machine. Tests wait on conditions, so a passing one never gets near it.
    testTimeout: 30_000,
    // By default Vitest leaves a core free, which on two cores doubles the time.
    maxWorkers: availableParallelism(),
    restoreMocks: true,
    unstubEnvs: true,
  },
})
