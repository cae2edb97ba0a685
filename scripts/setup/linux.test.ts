import { expect, test } from 'vitest'
import { tempFolder } from '../../test/helpers/temp-folder.js'
import { hasDisplay } from './display.js'
import { electronSwitches } from './index.js'
import { aptPackages, checkSandboxHelper, missingLibraries, shouldInstall } from './linux.js'

const all = { libraries: ['libnss3.so'], xvfb: true }
const system = (isRoot, hasApt) => ({ isRoot, hasApt, knows: () => false })

test("missing libraries are read from ldd's output", () => {
  const output = '\tlibc.so.6 => /lib/libc.so.6 (0x1)\n\tlibnss3.so => not found\n\tlibnss3.so => not found\n'
  expect(missingLibraries(output)).toEqual(['libnss3.so'])
  expect(missingLibraries('')).toEqual([])
})

test('only what is missing is installed, under the name that the release has for it', () => {
  expect(aptPackages({ libraries: [], xvfb: true }, () => false)).toEqual(['xvfb', 'jwm'])
  expect(aptPackages({ ...all, xvfb: false }, (name) => name === 'libasound2t64')).toEqual([
    'libgtk-3-0',
    'libnss3',
    'libasound2t64',
    'libgbm1',
  ])
})

test('root with apt installs, and only when something is missing', () => {
  expect(shouldInstall(all, system(true, true))).toBe(true)
  expect(shouldInstall({ libraries: [], xvfb: false }, system(true, true))).toBe(false)
  expect(shouldInstall({ libraries: [], xvfb: false }, system(false, false))).toBe(false)
})

test('anyone else gets one message with what to run', () => {
  expect(() => shouldInstall(all, system(false, true))).toThrow(
    /libnss3.so, Xvfb.*sudo apt-get install -y libgtk-3-0 libnss3 libasound2 libgbm1 xvfb jwm$/s,
  )
  expect(() => shouldInstall(all, system(true, false))).toThrow(/libnss3.so, Xvfb.*package manager/s)
  const many = { libraries: ['a.so', 'b.so', 'c.so', 'd.so'], xvfb: false }
  expect(() => shouldInstall(many, system(false, true))).toThrow('needs 4 libraries (a.so and others), which')
})

test('the sandbox helper must be setuid only where user namespaces are restricted', () => {
  const folder = tempFolder({ 'chrome-sandbox': '' })
  expect(() => checkSandboxHelper(folder, () => true)).toThrow('sudo chmod 4755')
  expect(() => checkSandboxHelper(folder, () => false)).not.toThrow()
  expect(() => checkSandboxHelper(tempFolder(), () => true)).not.toThrow()
})

test('only Linux can lack a display', () => {
  expect(hasDisplay({ platform: 'linux', env: { DISPLAY: '' } })).toBe(false)
  expect(hasDisplay({ platform: 'linux', env: { DISPLAY: ':0' } })).toBe(true)
  expect(hasDisplay({ platform: 'linux', env: { WAYLAND_DISPLAY: 'wayland-0' } })).toBe(true)
  expect(hasDisplay({ platform: 'darwin', env: {} })).toBe(true)
})

test('the sandbox is off for root alone, and the GPU under Xvfb alone', () => {
  const runtime = { folder: tempFolder() }
  expect(electronSwitches({ runtime, headless: false }, false)).toEqual([])
  expect(electronSwitches({ runtime, headless: true }, false)).toEqual(['--disable-gpu'])
  expect(electronSwitches({ runtime, headless: false }, true)).toEqual(['--no-sandbox'])
})
