import fc from 'fast-check'
import { expect, test } from 'vitest'
import { demo, projectWith } from '../fixtures/project.js'
import { commentLines, key, literal } from './syntax.js'

const SPECIAL = ["'", '"', '`', '\\', '\n', '\r', '\u2028', '\ud800', '\0', '${', '*/', '/', '*', 'é', '😀', 'a', '1']
const text = fc.array(fc.constantFrom(...SPECIAL)).map((parts) => parts.join(''))
const evaluate = (code: string) => new Function(`'use strict'; return (${code})`)()

test('any text survives as a literal and a key, and stays inside a comment', () => {
  fc.assert(
    fc.property(text, (value) => {
      const code = Buffer.from(`${commentLines(value).join('\n')} { ${key(value)}: ${literal(value)} }`).toString()
      expect(evaluate(code)).toEqual({ [value]: value })
    }),
    { seed: 1, numRuns: 300 },
  )
})

test("a contract's comments and literals stay text", async () => {
  const tricky = `'"\`\\ \${x} */ \n\u2028 $& 東京`
  const quoted = JSON.stringify(tricky)
  const project = projectWith(
    demo(
      `/** @ts-ignore */
      "it's"(params: { ${quoted}: ${quoted}; /** @default "*\\/ ');" */ note?: string }): Word
      /**
       * Ends with *\\/ and \`\${code}\`.
       * \`\`\`
       * @default 1
       * \`\`\`
       */
      get(/** Not a \`@default 2\` tag. */ count?: number): void`,
      `enum Word { Odd = ${quoted} }`,
    ),
  )
  expect(await project.generate()).toMatchObject({ code: 0, error: '' })
  const { demoContract, Word } = project.load('demo.shared.generated.ts')
  expect(demoContract["it's"].input.parse({ [tricky]: tricky })).toEqual({ [tricky]: tricky, note: "*/ ');" })
  expect(demoContract.get.input.parse(undefined)).toEqual({})
  expect(project.read('demo.host.generated.ts')).toContain('/** \\@ts-ignore */')
  expect(Word.Odd).toBe(tricky)
  expect(project.read('demo.client.generated.ts')).toContain('   * ```\n   * @default 1\n   * ```\n')
  expect(project.typeErrors(['*.generated.ts'])).toEqual([])
})
