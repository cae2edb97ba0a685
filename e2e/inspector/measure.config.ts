import { defineConfig } from '@playwright/test'

// A measurement, which `npm test` leaves out.
export default defineConfig({
  testMatch: 'load.measure.ts',
  outputDir: '../../test-results',
  reporter: 'list',
  timeout: 180_000,
})
