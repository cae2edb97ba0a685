import { expect, test } from 'vitest'
import { mergeEnvironments } from './environment.js'

const inherited = { Path: 'old', TEMP: 'temp', Home: 'home' }
const added = { PATH: 'new', temp: undefined, PORT: 80 }

test('on Windows a name replaces or removes the same name in another case', () => {
  expect(mergeEnvironments([inherited, added], 'win32')).toEqual({ PATH: 'new', Home: 'home', PORT: '80' })
})

test('elsewhere names in another case are other variables', () => {
  expect(mergeEnvironments([inherited, undefined, added], 'linux')).toEqual({ ...inherited, PATH: 'new', PORT: '80' })
})
