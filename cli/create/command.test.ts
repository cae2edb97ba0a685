import { execFileSync } from 'node:child_process'
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test, vi } from 'vitest'
import manifest from '../../package.json' with { type: 'json' }
import { tempFolder } from '../../test/helpers/temp-folder.js'
import { runCommand } from '../common/command.js'
import { ownPackage } from '../common/own-package.js'
import { create } from './command.js'
import { filesIn } from './files-in.js'
import { fillFolder } from './fill-folder.js'

vi.mock('../common/own-package.js')

const { version } = manifest
const COPY = `file:vendor/portbus-${version}.tgz`
const COMMIT = 'c0ffee'.padEnd(40, '0')

/** Makes the command run from a Portbus at `path`. `record` is what npm noted of it. */
function runFrom(path: string, record?: object, files: Record<string, string> = {}) {
  const own = Object.entries({ 'package.json': '{}', ...files }).map(([name, text]) => [`${path}/${name}`, text])
  const lock = JSON.stringify({ packages: { 'node_modules/portbus': record && { version, ...record } } })
  const owner = tempFolder({ 'node_modules/.package-lock.json': lock, ...Object.fromEntries(own) })
  vi.mocked(ownPackage).mockReturnValue({ folder: join(owner, path), manifest })
}

async function run(...args: string[]) {
  const [log, error] = [vi.fn(), vi.fn()]
  const code = await runCommand([create], ['create', ...args], { log, error })
  return { code, out: log.mock.calls.join('\n'), error: error.mock.calls.join('\n') }
}

async function created(name = 'app') {
  const folder = join(tempFolder(), name)
  const { code, out } = await run(folder)
  expect(code).toBe(0)
  return { folder, out, app: JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')) }
}

test.each([
  [{ resolved: `https://npm.example/portbus/-/portbus-${version}.tgz` }, version],
  [{ integrity: 'sha512-x' }, version],
  [{ resolved: `git+ssh://git@git.example/portbus.git#${COMMIT}` }, `git+ssh://git@git.example/portbus.git#${COMMIT}`],
  [{ resolved: `git+https://me:token@git.example/portbus.git#${COMMIT}` }, COPY],
  [{ resolved: `file:../portbus-${version}.tgz`, integrity: 'sha512-x' }, COPY],
  [{ resolved: `https://builds.example/portbus-${version}.tgz` }, COPY],
  [{ version: '0.0.0', integrity: 'sha512-x' }, COPY],
  [undefined, COPY],
])('a Portbus that npm recorded as %j gives the dependency %s', async (record, spec) => {
  runFrom('node_modules/portbus', record)
  const { app, folder } = await created()
  expect(app.dependencies.portbus).toBe(spec)
  expect(readdirSync(folder).includes('vendor')).toBe(spec === COPY)
})

test.each([
  [`node_modules/.pnpm/portbus@${version}_zod@4.1.0/node_modules/portbus`, version],
  ['node_modules/.pnpm/portbus@file+..+portbus.tgz_zod@4.1.0/node_modules/portbus', COPY],
  ['portbus', COPY],
])('a Portbus in %s gives the dependency %s', async (path, spec) => {
  runFrom(path)
  expect((await created()).app.dependencies.portbus).toBe(spec)
})

test('the copy is a tarball of what the package ships', async () => {
  const shipped = { 'dist/block.js': 'x'.repeat(512), [`dist/${'long/'.repeat(25)}a.js`]: 'é', 'docs/empty.md': '' }
  runFrom('portbus', undefined, { ...shipped, 'shared/source.ts': '', '.env': 'secret' })
  const vendor = join((await created()).folder, 'vendor')
  execFileSync('tar', ['-xzf', `portbus-${version}.tgz`], { cwd: vendor })
  const unpacked = filesIn(join(vendor, 'package')).map(([path, content]) => [path, String(content)])
  expect(Object.fromEntries(unpacked)).toEqual({ ...shipped, 'package.json': '{}' })
})

test('the app has a .gitignore, and a version for each dependency', async () => {
  runFrom('portbus')
  const { app, folder } = await created()
  expect(readFileSync(join(folder, '.gitignore'), 'utf8')).toContain('node_modules')
  expect(app.dependencies.zod).toBe(manifest.devDependencies.zod)
  expect(Object.keys(app.devDependencies)).toHaveLength(9)
})

test('the React template has its own page and packages, and the same services', async () => {
  runFrom('portbus')
  const [plain, folder] = [await created(), tempFolder()]
  expect((await run(folder, '--template', 'react')).code).toBe(0)
  const app = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'))
  expect([app.devDependencies.react, plain.app.devDependencies.react]).toEqual([
    manifest.devDependencies.react,
    undefined,
  ])
  expect(readdirSync(join(folder, 'src', 'renderer'))).not.toContain('index.ts')
  expect(filesIn(join(folder, 'src', 'main'))).toEqual(filesIn(join(plain.folder, 'src', 'main')))
})

test('an unknown template is a usage error that lists the known ones', async () => {
  const folder = tempFolder()
  expect(await run(folder, '-t', 'vue')).toMatchObject({ code: 2, error: expect.stringContaining('plain or react') })
  expect(readdirSync(folder)).toEqual([])
})

test.each([
  ["Zoë's $& notes", 'zoe-s-notes'],
  ['メモ', 'portbus-app'],
  ['Electron', 'electron-app'],
  ['_My.App', 'my-app'],
])('an app in a new folder called %s is named %s', async (title, name) => {
  runFrom('portbus')
  expect((await created(`nested/${title}`)).app).toMatchObject({ name, productName: title })
})

test('the next steps can be pasted into a shell', async () => {
  runFrom('portbus')
  expect((await created('my app')).out).toMatch(/ {2}cd (['"]).*my app\1\n {2}npm install\n {2}npm run dev$/)
})

test('an empty folder is filled', async () => {
  runFrom('portbus')
  const folder = tempFolder()
  expect((await run(folder)).code).toBe(0)
  expect(readdirSync(folder)).toContain('src')
})

test.each([
  ['.', "isn't empty: it has .hidden."],
  ['.hidden', 'a file is in the way'],
  ['.hidden/app', 'a file is in the way'],
])('%s beside a hidden file is refused, and nothing changes', async (path, message) => {
  runFrom('portbus')
  const folder = tempFolder({ '.hidden': 'mine' })
  expect(await run(join(folder, path))).toEqual({ code: 1, out: '', error: expect.stringContaining(message) })
  expect(filesIn(folder)).toEqual([['.hidden', Buffer.from('mine')]])
})

test.each([[[]], [['']], [['my', 'app']]])('the operands %j are a usage error', async (args) => {
  expect((await run(...args)).code).toBe(2)
})

test.each(['.', 'new/app'])('a failure half way through %s leaves nothing behind', (path) => {
  const folder = tempFolder()
  const files = new Map(Object.entries({ 'src/a.ts': '', b: '', 'b/c.ts': '' }))
  expect(() => fillFolder(join(folder, path), files)).toThrow("Can't create the app")
  expect(readdirSync(folder)).toEqual([])
})
