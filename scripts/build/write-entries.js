import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { readJson, root } from '../process.js'
import { manifestFields } from './entries.js'

const path = join(root, 'package.json')
writeFileSync(path, `${JSON.stringify({ ...readJson(path), ...manifestFields() }, null, 2)}\n`)
