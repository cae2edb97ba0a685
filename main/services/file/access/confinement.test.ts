import { realpathSync, renameSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { tempFolder } from '../../../../test/helpers/temp-folder.js'
import { PathGrants, pathsFor } from '../../../paths/path-grants.js'
import { checkRoots, Roots } from './confinement.js'

test.each([['/one'], [['relative']], [['']], [[undefined]]])('the roots %j are refused', (roots) => {
  expect(() => checkRoots(roots)).toThrow('an array of absolute paths')
})

test('a function is asked each time, and a symlink put in a root’s place doesn’t move it', async () => {
  const top = realpathSync(tempFolder({ 'a/file': '' }))
  let given = [join(top, 'a')]
  const roots = new Roots(() => given)
  const reals = async () => (await roots.current()).map(({ real }) => real)
  expect(await reals()).toEqual([join(top, 'a')])
  renameSync(join(top, 'a'), join(top, 'b'))
  symlinkSync(top, join(top, 'a'), 'junction')
  expect(await reals()).toEqual([join(top, 'a')])
  given = []
  expect(await reals()).toEqual([])
})

test("what one origin picked is not another's, in the same window", async () => {
  const top = realpathSync(tempFolder())
  const [pathGrants, window] = [new PathGrants(), { name: 'editor' }]
  pathGrants.add(window, join(top, 'picked'), 'app://local')
  pathGrants.add(window, join(top, 'from main'))
  const pathsOf = async (origin: string) =>
    pathsFor({ id: '1', name: 'editor', kind: 'window', origin }, await pathGrants.of(window))
  expect(await pathsOf('app://local')).toEqual([join(top, 'picked'), join(top, 'from main')])
  expect(await pathsOf('other://site')).toEqual([join(top, 'from main')])
})
