import { expect, test } from 'vitest'
import { covers, parsePattern, parseTopic } from './pattern.js'

test.each([
  ['doc.saved', 'doc.saved', true],
  ['doc.saved', 'doc.Saved', false],
  ['doc', 'doc.saved', false],
  ['doc.*', 'doc.saved', true],
  ['doc.*', 'doc', false],
  ['doc.*', 'doc.a.b', false],
  ['doc.**', 'doc', false],
  ['doc.**', 'doc.a.b', true],
  ['**.saved', 'a.saved.b.saved', true],
  ['a.**.z', 'a.z', false],
  ['doc.**', 'doc.*', true],
  ['doc.*', 'doc.**', false],
  ['doc.saved', 'doc.*', false],
  ['doc.**', '*.saved', false],
  ['**', '**', true],
])('%s covers %s: %s', (outer, inner, expected) => {
  expect(covers(parsePattern(outer), parsePattern(inner))).toBe(expected)
})

test.each([
  ['', 'has an empty part'],
  ['doc..saved', 'has an empty part'],
  ['doc.sav*', 'has a wildcard inside a part'],
  ['doc.***', 'has a wildcard inside a part'],
  ['doc saved', 'has a space'],
  ['a.'.repeat(40), 'is longer than'],
  [undefined, 'is not a string'],
])('the pattern %o is refused', (pattern, cause) => {
  expect(() => parsePattern(pattern)).toThrow(cause)
})

test('a topic has no wildcard', () => {
  expect(parseTopic('größe.geändert')).toEqual(['größe', 'geändert'])
  expect(() => parseTopic('doc.*')).toThrow('Publish to one topic')
})
