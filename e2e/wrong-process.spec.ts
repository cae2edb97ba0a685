import { join } from 'node:path'
import { build } from 'vite'
import type { Scope } from './apps/wrong-process/main.js'
import { appTest, expect } from './support/app.js'

const test = appTest<Scope>('wrong-process', { per: 'file' })

const MEANT = { main: 'the main process', preload: 'a preload', renderer: 'a page', utility: 'a utility process' }
const line = (entry: string, here: string) =>
  `portbus/${entry} is for ${MEANT[entry]}, and this is ${MEANT[here]}. Import portbus/${here} here, or only types.`
const lines = (here: string, entries: string[]) =>
  Object.fromEntries(entries.map((entry) => [entry, line(entry, here)]))

test('an entry point in the wrong kind of process says so in one line', async ({ app, built }) => {
  expect(await app.evaluate(({ inMain }) => inMain())).toEqual({
    ...lines('main', ['preload', 'renderer']),
    utility: expect.stringMatching(/^serve\(\) runs in a utility process\./),
  })
  expect(await app.evaluate(({ inWorker }) => inWorker())).toEqual(lines('utility', ['main', 'preload', 'renderer']))

  // As an app's own Vite would bundle it, with stand-ins for Node's modules.
  const lib = {
    entry: join(import.meta.dirname, 'apps/wrong-process/page/index.ts'),
    formats: ['es' as const],
    fileName: () => 'page.js',
  }
  await build({ configFile: false, logLevel: 'silent', build: { lib, outDir: built, emptyOutDir: false } })
  expect(await app.evaluate(({ inPage }) => inPage())).toEqual({
    page: lines('renderer', ['main', 'preload', 'utility']),
    preload: line('renderer', 'preload'),
  })
})
