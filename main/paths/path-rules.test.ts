import { expect, test } from 'vitest'
import { folded, isForeignShare, nameProblem, rootSpelling, systemSpelling } from './path-rules.js'

const { raw } = String

test.each([
  ['C:/a/link/../b', raw`C:\a\b`],
  [raw`\\?\C:\a`, raw`C:\a`],
  ['//./c:/a', raw`c:\a`],
  [raw`\\?\UNC\server\share\a`, raw`\\server\share\a`],
  ['//server/share/../../a', raw`\\server\share\a`],
])('Windows reads %s as %s, and other systems as it is', (path, spelled) => {
  expect([systemSpelling(path, 'win32'), systemSpelling(path, 'darwin')]).toEqual([spelled, path])
})

test.each([
  ['NUL', 'device'],
  ['con.tar.gz', 'device'],
  ['Aux .txt', 'device'],
  [raw`COM¹\a`, 'device'],
  ['CONOUT$', 'device'],
  ['notes.', 'dot or space'],
  [raw`notes \a`, 'dot or space'],
  ['a.txt:hidden', 'stream'],
  ['a.txt::$DATA', 'stream'],
  ['what?', '"?"'],
  ['tab\t', 'allows no'],
])('the name %j is refused on Windows alone', (name, problem) => {
  expect(nameProblem(`C:\\${name}`, 'win32')).toContain(problem)
  expect(nameProblem(`/${name}`, 'linux')).toBeUndefined()
})

test.each(['null', 'console.log', 'com10', 'a.nul', '.git', ' lead', 'folder\\'])(
  'Windows takes the name %j',
  (name) => {
    expect(nameProblem(`\\\\server\\c$\\${name}`, 'win32')).toBeUndefined()
  },
)

test.each([
  ['//SERVER/Share/a', false],
  [raw`\\?\UNC\server\share`, false],
  [raw`C:\a`, false],
  [raw`\\server\shared`, true],
  [raw`\\other\share`, true],
  [raw`\\?\UNC\other\share`, true],
  [raw`\??\UNC\other\share`, true],
  [raw`\\?\GLOBALROOT\Device\Mup\other\share`, true],
  [raw`\\.\pipe\a`, true],
])('beside a root on one share, %s is foreign: %s', (path, isForeign) => {
  const known = [raw`C:\root`, '//server/share/root']
  expect(isForeignShare(systemSpelling(path, 'win32'), known, 'win32')).toBe(isForeign)
  expect(isForeignShare(path, known, 'linux')).toBe(false)
})

test('a drive and a share have one spelling', () => {
  expect(['r:\\', '\\\\Server\\Share\\'].map((root) => rootSpelling(root, 'win32'))).toEqual([
    'R:\\',
    '\\\\server\\share\\',
  ])
})

test('names that differ in case, or in the form of an accent, fold to one', () => {
  expect(folded('/CAF\u00c9')).toBe(folded('/cafe\u0301'))
})
