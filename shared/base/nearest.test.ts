import { expect, test } from 'vitest'
import { didYouMean } from './nearest.js'

test('offers the closest name, whatever its letter case', () => {
  expect(didYouMean('notes.gte', ['notes.import', 'notes.get'])).toBe(' Did you mean "notes.get"?')
  expect(didYouMean('a.GETALL', ['a.getOne', 'a.getAll'])).toBe(' Did you mean "a.getAll"?')
})

test('offers nothing that is far off, or the name itself', () => {
  expect(didYouMean('weather.today', ['notes.get', 'weather.today'])).toBe('')
  expect(didYouMean('x'.repeat(5000), ['x'.repeat(5001)])).toBe('')
})
