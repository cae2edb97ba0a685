import { main, say } from '../../process.js'
import { COPY, ensureWindowsNode, NODE, wine } from './setup.js'

const TESTS = ['main/paths', 'main/services/file', 'cli']
/** Wine 8 can't make a symlink, and has no `tar`. */
const LEFT_OUT = ['--exclude=main/paths/real-path.test.ts', '--testNamePattern=^(?!.*(symlink|is a tarball))']

await main(async (args) => {
  const node = await ensureWindowsNode()
  say(`Running the tests on Node ${NODE.version} for Windows, under Wine. Their output comes at the end.`)
  return wine([node, 'node_modules/vitest/vitest.mjs', 'run', ...LEFT_OUT, ...(args.length > 0 ? args : TESTS)], COPY)
})
