import { defineConfig } from 'vitest/config'

export default defineConfig({
  test: {
    include: ['**/*.test.{ts,tsx}'],
    exclude: ['**/node_modules', 'dist', 'out', '.cache', 'test-results', 'cli/template*'],
    // A ceiling for a busy machine. Tests wait on conditions, so a passing one never gets near it.
    testTimeout: 30_000,
    restoreMocks: true,
    unstubEnvs: true,
  },
})
