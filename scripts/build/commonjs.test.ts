import { expect, test } from 'vitest'
import { tempFolder } from '../../test/helpers/temp-folder.js'
import { assertCommonJs } from './commonjs.js'

test.each(['exports.url = import.meta.url', 'await start()'])('the build refuses `%s`', (code) => {
  expect(() => assertCommonJs(tempFolder({ 'main/host.js': code }))).toThrow(/host.js can't be loaded as CommonJS/)
})

test('it checks the code without running it', () => {
  const folder = tempFolder({ 'a.js': 'throw new Error("import.meta")', 'a.d.ts': 'export {}' })
  expect(() => assertCommonJs(folder)).not.toThrow()
})
