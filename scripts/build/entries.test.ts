import { join } from 'node:path'
import { expect, test } from 'vitest'
import { readJson, root } from '../process.js'
import { manifestFields } from './entries.js'

test('package.json has the entries of entries.js (`npm run entries` writes them)', () => {
  const manifest = readJson(join(root, 'package.json'))
  for (const [field, value] of Object.entries(manifestFields())) expect(manifest[field], field).toEqual(value)
})
