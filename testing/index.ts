export { type Mock, mock } from './mock.js'
export { createTestHost, type TestHost, type TestHostOptions } from './test-host.js'
export type { TestPage } from './test-page.js'
export type { TestEntry } from './test-process.js'
