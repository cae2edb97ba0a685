import { defineConfig } from '@playwright/test'

// Some of these tests are meant to fail, so leaks.spec.ts runs them apart and reads the report.
export default defineConfig({ testMatch: 'cases.ts', workers: 1, reporter: 'json', timeout: 60_000 })
