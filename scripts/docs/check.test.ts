import { expect, test } from 'vitest'
import { blocksOf } from './blocks.js'
import { docErrors } from './check.js'

const block = (code: string, language = 'ts') => `\`\`\`${language}\n${code}\n\`\`\`\n`

test('blocks are found in lists and quotes, and not inside another block', () => {
  const page = [
    '1. A step\n   ```ts\n   // src/a.test.ts, in main\n   ```',
    '> ~~~tsx\n> b\n> ~~~',
    '````md\n```ts\nquoted\n```\n````',
    '```sh\nnpm test\n```',
    '```typescript title\n// ../c.ts\n```',
  ]
  expect(blocksOf(page.join('\n').replaceAll('\n', '\r\n'))).toEqual([
    { line: 3, name: 'src/a.test.ts', code: '   // src/a.test.ts, in main' },
    { line: 6, name: 'line-6.tsx', code: '  b' },
    { line: 17, name: 'line-17.ts', code: '// ../c.ts' },
  ])
})

test("an error has its place in the page, and a block imports its own page's latest file of a name", () => {
  const errors = docErrors({
    'one.md': [
      block('// id.ts\nexport const id = 1'),
      block("// next.ts\nimport { id } from './id.js'\nexport const next: number = id"),
      block("// id.ts\nexport const id = 'a'"),
      block("import { id } from './id.js'\nimport { next } from './next.js'\nconst wrong: number = id"),
    ].join(''),
    'docs/two.md': block("import { id } from './id.js'") + block('const wrong = 1') + block('not code', 'text'),
  })
  expect(errors).toEqual([
    expect.stringMatching(/^docs\/two\.md:2:20: .*Cannot find module '\.\/id\.js'/),
    expect.stringMatching(/^one\.md:17:7: .*'string' is not assignable to type 'number'/),
  ])
})
