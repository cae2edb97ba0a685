// @vitest-environment jsdom
import { docPage } from '../test/helpers/doc-page.js'

// The tests that docs/guides/testing.md shows are the tests of this file. Vitest fails it if there are none.
const { blocks, load } = docPage('guides/testing.md')
for (const { name, code } of blocks) if (code.includes("from 'vitest'")) await load(name)
