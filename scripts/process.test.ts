import { join } from 'node:path'
import { expect, test } from 'vitest'
import { tempFolder } from '../test/helpers/temp-folder.js'
import { run } from './process.js'

test("a program's exit code is passed on, and a killed one has not succeeded", async () => {
  expect(await run(process.execPath, ['--eval', 'process.exit(3)'])).toBe(3)
  expect(await run(process.execPath, ['--eval', 'process.kill(process.pid, "SIGKILL")'])).toBeGreaterThan(0)
})

test('a program that is not there is named', async () => {
  await expect(run(join(tempFolder(), 'absent'), [])).rejects.toThrow(/Could not run .*absent/)
})
