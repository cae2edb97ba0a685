import { execFile } from 'node:child_process'
import { cpSync, mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'
import { test as base } from '@playwright/test'

export const checkout = fileURLToPath(new URL('../..', import.meta.url))

/** Installing can take minutes with a cold npm cache. */
export const INSTALL_TIMEOUT_MS = 300_000

/** Runs a program and resolves to its output. A failure carries all that it printed. */
export function exec(command: string, args: string[], cwd: string, env = process.env): Promise<string> {
  return new Promise((resolve, reject) => {
    execFile(command, args, { cwd, env, maxBuffer: 2 ** 26 }, (error, stdout) =>
      error ? reject(new Error(`${error.message}\n${stdout}`)) : resolve(stdout),
    )
  })
}

/** Runs npm as a user would in `cwd`, with nothing inherited that ties it to the checkout. */
export function npm(args: string[], cwd: string, extraEnv: NodeJS.ProcessEnv = {}): Promise<string> {
  const cli = process.env.npm_execpath
  if (!cli) throw new Error('Run this through npm: npm run test:e2e')
  const ofCheckout = /^(npm_(package|lifecycle)_|npm_config_local_prefix$|INIT_CWD$)/i
  const env = {
    ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !ofCheckout.test(name))),
    // As variables, these also reach the npm that npm starts to build a git dependency.
    npm_config_prefer_offline: 'true',
    npm_config_audit: 'false',
    npm_config_fund: 'false',
    npm_config_update_notifier: 'false',
    ...extraEnv,
  }
  return exec(process.execPath, [cli, ...args], cwd, env)
}

/** Runs the `portbus` command that is installed in `app`. */
export function portbusIn(app: string, args: string[]): Promise<string> {
  return npm(['exec', '--no', '--', 'portbus', ...args], app)
}

/** The version of a dependency that the checkout has, and so npm's cache too. */
function installedVersion(name: string): string {
  return JSON.parse(readFileSync(join(checkout, 'node_modules', name, 'package.json'), 'utf8')).version
}

/** Makes an app in `folder` that has installed Portbus from `spec`, and zod. */
export async function installInto(folder: string, spec: string, env?: NodeJS.ProcessEnv): Promise<void> {
  mkdirSync(folder, { recursive: true })
  const dependencies = { portbus: spec, zod: installedVersion('zod') }
  const manifest = { name: 'outside-app', version: '1.0.0', private: true, dependencies }
  writeFileSync(join(folder, 'package.json'), JSON.stringify(manifest))
  await npm(['install'], folder, env)
}

/** Commits the working tree to a new repository, so that a git install tests today's files and not HEAD's. */
async function snapshotRepository(folder: string): Promise<void> {
  const generated = ['.git', 'node_modules', 'dist', 'out', '.cache', 'test-results'].map((name) =>
    join(checkout, name),
  )
  cpSync(checkout, folder, { recursive: true, filter: (path) => !generated.includes(path) })
  // In a git hook these name the checkout's own repository.
  const { GIT_DIR, GIT_INDEX_FILE, GIT_WORK_TREE, ...env } = process.env
  const author = ['-c', 'user.name=Portbus tests', '-c', 'user.email=', '-c', 'commit.gpgsign=false']
  await exec('git', ['init', '--quiet'], folder, env)
  await exec('git', ['add', '--all'], folder, env)
  await exec('git', [...author, 'commit', '--quiet', '--message', 'Snapshot'], folder, env)
}

interface PackageFixtures {
  /** A temporary folder outside the checkout. Its name has a space, as users' folders do. */
  outside: string
  /** The path of what `npm pack` made. */
  tarball: string
  /** A `git+file://` URL of the working tree. */
  gitUrl: string
}

/** Playwright's `test`, with the package packed at most once for all the specs that ask for it. */
export const test = base.extend<object, PackageFixtures>({
  outside: [
    // biome-ignore lint/correctness/noEmptyPattern: Playwright reads a fixture's needs from this pattern
    async ({}, use) => {
      const folder = realpathSync(mkdtempSync(join(tmpdir(), 'portbus outside-')))
      await use(folder)
      rmSync(folder, { recursive: true, force: true })
    },
    { scope: 'worker' },
  ],
  tarball: [
    async ({ outside }, use) => {
      const [{ filename }] = JSON.parse(await npm(['pack', '--json', '--pack-destination', outside], checkout))
      await use(join(outside, filename))
    },
    { scope: 'worker', timeout: INSTALL_TIMEOUT_MS },
  ],
  gitUrl: [
    async ({ outside }, use) => {
      const folder = join(outside, 'repository')
      await snapshotRepository(folder)
      await use(`git+${pathToFileURL(folder)}`)
    },
    { scope: 'worker' },
  ],
})
