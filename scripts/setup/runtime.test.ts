import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { beforeEach, describe, expect, test, vi } from 'vitest'
import { tempFolder } from '../../test/helpers/temp-folder.js'
import { cacheFolder, ensureRuntime, runtimeEnv, sourcesFor } from './runtime.js'

const linux = (env = {}) => ({ env, platform: 'linux', arch: 'x64' })

function source(name, version, failure?) {
  const fetch = vi.fn(async (target) => {
    mkdirSync(target)
    writeFileSync(join(target, 'electron'), name)
    if (failure) throw failure
  })
  return { name, version, fetch }
}

beforeEach(() => {
  vi.spyOn(console, 'error').mockImplementation(() => {})
})

describe('sources', () => {
  const names = (machine) => sourcesFor(machine).map(({ name }) => name)

  test('the official download comes first, and conda-forge follows where it has a build', () => {
    expect(names(linux())).toEqual(['official', 'conda-forge'])
    expect(names({ ...linux(), arch: 'arm64' })).toEqual(['official'])
    expect(names({ ...linux(), platform: 'darwin' })).toEqual(['official'])
    expect(names(linux({ PORTBUS_ELECTRON: 'official' }))).toEqual(['official'])
  })

  test.each(['36', '38', '41'])('PORTBUS_ELECTRON=%s goes straight to conda-forge', (major) => {
    expect(sourcesFor(linux({ PORTBUS_ELECTRON: major }))).toMatchObject([
      { name: 'conda-forge', version: expect.stringMatching(`^${major}\\.`) },
    ])
  })

  test('a choice that is not on offer says what is', () => {
    for (const choice of ['40', 'constructor']) {
      expect(() => sourcesFor(linux({ PORTBUS_ELECTRON: choice }))).toThrow('Set it to 36, 38, 41 or official')
    }
    expect(() => sourcesFor({ ...linux({ PORTBUS_ELECTRON: '38' }), platform: 'win32' })).toThrow(
      /Linux x64 only.*ELECTRON_OVERRIDE_DIST_PATH/,
    )
  })
})

describe('ensureRuntime', () => {
  test.each([
    ['linux', 'electron'],
    ['win32', 'electron.exe'],
    ['darwin', 'Electron.app/Contents/MacOS/Electron'],
  ])('an override wins on %s', async (platform, name) => {
    const folder = tempFolder({ [name]: '', version: 'v39.1.2\n' })
    const machine = { ...linux({ ELECTRON_OVERRIDE_DIST_PATH: folder, PORTBUS_ELECTRON: '36' }), platform }
    expect(await ensureRuntime(machine, () => [])).toEqual({
      folder,
      executable: join(folder, name),
      version: '39.1.2',
    })
  })

  test('an override with no Electron in it is an error, not a download', async () => {
    const official = source('official', '45.0.0')
    await expect(ensureRuntime(linux({ ELECTRON_OVERRIDE_DIST_PATH: tempFolder() }), () => [official])).rejects.toThrow(
      /ELECTRON_OVERRIDE_DIST_PATH is set, but .* does not exist/,
    )
    expect(official.fetch).not.toHaveBeenCalled()
  })

  test('the first source that delivers ends the search', async () => {
    const sources = [source('official', '45.0.0'), source('conda-forge', '41.1.0')]
    expect((await ensureRuntime(linux({ PORTBUS_CACHE: tempFolder() }), () => sources)).version).toBe('45.0.0')
    expect(sources[1].fetch).not.toHaveBeenCalled()
  })

  test('a failed download gives way, leaves nothing behind, and is not tried again', async () => {
    const cache = tempFolder()
    const sources = [source('official', '45.0.0', new Error('cut off')), source('conda-forge', '41.1.0')]
    const runtime = await ensureRuntime(linux({ PORTBUS_CACHE: cache }), () => sources)

    expect(readFileSync(runtime.executable, 'utf8')).toBe('conda-forge')
    expect(readdirSync(cache)).toEqual(['electron-41.1.0-linux-x64-conda-forge'])
    expect(await ensureRuntime(linux({ PORTBUS_CACHE: cache }), () => sources)).toEqual(runtime)
    for (const { fetch } of sources) expect(fetch).toHaveBeenCalledOnce()
  })

  test('two runs at once end with one runtime', async () => {
    const cache = tempFolder()
    const ensure = () => ensureRuntime(linux({ PORTBUS_CACHE: cache }), () => [source('official', '45.0.0')])
    const [first, second] = await Promise.all([ensure(), ensure()])
    expect(second).toEqual(first)
    expect(readdirSync(cache)).toHaveLength(1)
  })

  test('when all fail, one message has every cause and the way out', async () => {
    const sources = [
      source('official', '45.0.0', new Error('fetch failed', { cause: new Error('ECONNREFUSED') })),
      source('conda-forge', '41.1.0', new Error('no micromamba')),
    ]
    await expect(ensureRuntime(linux({ PORTBUS_CACHE: tempFolder() }), () => sources)).rejects.toThrow(
      /ECONNREFUSED.*no micromamba.*ELECTRON_OVERRIDE_DIST_PATH/s,
    )
  })
})

test.each([
  ['linux', {}, ['home', '.cache', 'portbus']],
  ['linux', { XDG_CACHE_HOME: 'xdg' }, ['xdg', 'portbus']],
  ['darwin', {}, ['home', 'Library', 'Caches', 'portbus']],
  ['win32', { LOCALAPPDATA: 'local' }, ['local', 'portbus', 'Cache']],
])("the cache is the user's on %s with %o", (platform, env, parts) => {
  expect(cacheFolder({ env, platform, arch: 'x64' }, 'home')).toBe(join(...parts))
})

test('the environment selects the runtime for every tool, and never as plain Node', () => {
  const runtime = { folder: 'dir', executable: 'dir/electron', version: '38.3.0' }
  expect(runtimeEnv(runtime, { PATH: 'bin', ELECTRON_RUN_AS_NODE: '1' })).toStrictEqual({
    PATH: 'bin',
    ELECTRON_OVERRIDE_DIST_PATH: 'dir',
    ELECTRON_EXEC_PATH: 'dir/electron',
    ELECTRON_MAJOR_VER: '38',
  })
})
