import { expect, test } from 'vitest'
import { tempFolder } from '../../test/helpers/temp-folder.js'
import { CONDA_BUILDS, explicitSpec, fetchFromCondaForge } from './conda-forge.js'

const build = CONDA_BUILDS.get('41')
const other = { url: 'file:///other.conda', sha256: 'f'.repeat(64) }

test('the spec names the build with the pinned checksum, and has it verified', () => {
  const pkgs = [other, { url: 'file:///pinned.conda', sha256: build.sha256 }]
  expect(explicitSpec(build, { result: { pkgs } })).toBe(`@EXPLICIT\nfile:///pinned.conda#${build.sha256}\n`)
})

test('no other build stands in for it', () => {
  expect(() => explicitSpec(build, { result: { pkgs: [other] } })).toThrow(build.sha256)
  expect(() => explicitSpec(build, {})).toThrow(build.sha256)
})

test('a missing micromamba is named', async () => {
  const empty = tempFolder()
  await expect(fetchFromCondaForge(build, empty, empty, { PATH: empty })).rejects.toThrow('Install micromamba')
})
