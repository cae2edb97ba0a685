import { defineConfig } from '@playwright/test'

// The tests launch Electron, so there is no browser to download.
export default defineConfig({ testDir: 'e2e', timeout: 60_000, expect: { timeout: 10_000 } })
