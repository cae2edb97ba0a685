import { join, relative } from 'node:path'
import { rolldown } from 'rolldown'
import { expect, test } from 'vitest'
import { ENTRIES, PRELOAD_SCRIPT } from '../../scripts/build/entries.js'
import { root } from './imports.js'

const TOOLS = /^(main\/test-driver|testing|inspector|cli)\//

/** The files that leave code in the bundle of an app that uses these exports of `source`. */
async function shippedFor(source: string, names = '*'): Promise<string[]> {
  const code = `export ${names} from ${JSON.stringify(join(root, source))}`
  const bundle = await rolldown({
    input: 'app',
    tsconfig: false,
    // The preload's page code is a string that the build makes from `preload/page/install.ts`.
    external: (id) => (/^[a-z@][\w@/:.-]*$/.test(id) && id !== 'app' ? true : id.endsWith('/source.js')),
    plugins: [
      { name: 'app', resolveId: (id) => (id === 'app' ? id : null), load: (id) => (id === 'app' ? code : null) },
    ],
  })
  const { output } = await bundle.generate()
  const kept = Object.entries(output[0].modules).filter(([, { renderedLength }]) => renderedLength > 0)
  return kept.map(([path]) => relative(root, path).replaceAll('\\', '/'))
}

test('main ships the test driver and its stubs only with exposeToTests', async () => {
  const plain = await shippedFor(ENTRIES['./main'], '{ createHost, nativeServices }')
  expect(plain).toContain('host/host.ts')
  expect(plain.filter((file) => TOOLS.test(file))).toEqual([])
  const exposed = await shippedFor(ENTRIES['./main'], '{ createHost, exposeToTests }')
  expect(exposed).toEqual(expect.arrayContaining(['main/test-driver/expose.ts', 'main/test-driver/stub-binding.ts']))
})

test.each([
  ...['.', './renderer', './react', './preload', './utility', './services'].map((entry) => ENTRIES[entry]),
  PRELOAD_SCRIPT.source,
  'preload/page/install.ts',
])('%s ships no tool, and nothing of main', async (source) => {
  const files = await shippedFor(source)
  expect(files).not.toEqual([])
  expect(files.filter((file) => TOOLS.test(file) || file.startsWith('main/'))).toEqual([])
})
