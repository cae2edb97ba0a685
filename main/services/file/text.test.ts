import fc from 'fast-check'
import { expect, test } from 'vitest'
import { decodeText, encodeText, encodingOf } from './text.js'

const TEXT = 'naïve “café” €5 😀\r\nnext\rlast\n'
const hex = (bytes: string) => Buffer.from(bytes.replaceAll(' ', ''), 'hex')

test.each(['utf-8', 'utf-8-bom', 'utf-16le', 'utf-16be'] as const)('%s is recognised and read whole', (encoding) => {
  const texts = fc.string({ unit: 'grapheme' }).map((text) => TEXT + text)
  const roundTrips = fc.property(texts, (text) => {
    const bytes = encodeText(text, encoding)
    expect([encodingOf(bytes), decodeText(bytes, 'a.txt')]).toEqual([encoding, text])
  })
  fc.assert(roundTrips, { seed: 5 })
  expect(decodeText(encodeText('', encoding), 'a.txt')).toBe('')
})

test.each([
  ['Windows-1252', hex('63 61 66 e9')],
  ['UTF-8 that is cut short', hex('61 e2 82')],
  ['UTF-16 that is cut short', hex('ff fe 61 00 62')],
  ['UTF-16 with no BOM', Buffer.from('plain', 'utf16le')],
  ['Cyrillic UTF-16 with no BOM', Buffer.from('привет', 'utf16le')],
  ['UTF-32', hex('ff fe 00 00 61 00 00 00')],
  ['a PNG', hex('89 50 4e 47 0d 0a 1a 0a')],
])('%s is refused, naming the option', (_name, bytes) => {
  expect(() => decodeText(bytes, 'a.txt')).toThrow(
    expect.objectContaining({ code: 'BAD_ENCODING', message: expect.stringContaining('`encoding`') }),
  )
})

test.each([
  ['windows-1252', '80 93 e9 94', '€“é”'],
  ['shift_jis', '93 fa 96 7b', '日本'],
  ['utf16le', '61 00', 'a'],
  ['utf-8', '61 00 62', 'a\0b'],
  ['windows-1252', 'ef bb bf c3 a9', 'é'],
  ['utf8', 'ef bb bf 61 00 62', 'a\0b'],
  ['cp932', '93 fa 87 40', '日①'],
  ['Windows-932', '93 fa', '日'],
  ['CP936', 'd6 d0', '中'],
  ['cp949', 'b0 a1', '가'],
  ['ms950', 'a4 a4', '中'],
  ['1251', 'e4 e0', 'да'],
  ['cp437', '41 82 c9 e1', 'Aé╔ß'],
  ['IBM850', '9b b5', 'øÁ'],
  ['cp852', 'a5 9f', 'ąč'],
  ['cp65001', 'c3 a9', 'é'],
  ['cp28592', 'b1', 'ą'],
  ['utf-8-sig', 'c3 a9', 'é'],
  ['latin-1', 'e9', 'é'],
  ['euc_jp', 'c6 fc', '日'],
])('with the encoding %s, %s is %j', (encoding, bytes, text) => {
  expect(decodeText(hex(bytes), 'a.txt', { encoding })).toBe(text)
})

test('an unknown encoding is a bad param', () => {
  expect(() => decodeText(hex('61'), 'a.txt', { encoding: 'klingon' })).toThrow(
    expect.objectContaining({ code: 'BAD_PARAMS' }),
  )
})

test('a bad byte is named by its line, and can be replaced', () => {
  const log = Buffer.concat([Buffer.from('one\ntwo é'), hex('ff'), Buffer.from('\nthree'), hex('e2 82')])
  expect(() => decodeText(log, 'a.log')).toThrow(/line 2.*invalid: 'replace'/)
  expect(decodeText(log, 'a.log', { invalid: 'replace' })).toBe('one\ntwo é\ufffd\nthree\ufffd')
})

test('a NUL is named, with the option that reads it', () => {
  expect(() => decodeText(Buffer.from('one\n\ntw\0o'), 'a.log')).toThrow(/Line 3 has a NUL.*If it is utf-8.*`encoding`/)
})
