import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { isAbsolute, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { build, type Plugin } from 'rolldown'

const root = fileURLToPath(new URL('../..', import.meta.url))

const SOURCE = /\.tsx?$/
const RUNS_IN_NODE = /from '(portbus\/(main|utility)|electron|node:.*|.*\/in-main\.js)'/
const CSP = `<meta http-equiv="Content-Security-Policy" content="default-src 'self'; object-src 'none'; base-uri 'none'">`

/** Playwright empties `test-results` as a run starts, so what is there was built by this run. */
export function builtFolderOf(name: string): string {
  return join(root, 'test-results', '.apps', name)
}

/** Main and utility processes load packages, this one included, as they are on disk. */
const packagesOnDisk: Plugin = {
  name: 'packages-on-disk',
  resolveId: (id) => (id.startsWith('.') || isAbsolute(id) ? null : { id: locate(id), external: true }),
}

function locate(id: string): string {
  return /^portbus(\/|$)/.test(id) ? import.meta.resolve(id) : id
}

async function bundleEntry(path: string, file: string, text: string, out: string): Promise<void> {
  const isPreload = file.startsWith('preload')
  const inNode = !isPreload && (file === 'main.ts' || RUNS_IN_NODE.test(text))
  await build({
    input: path,
    platform: inNode ? 'node' : 'browser',
    plugins: inNode ? [packagesOnDisk] : [],
    external: ['electron', /^node:/],
    tsconfig: false,
    transform: { jsx: 'react-jsx' },
    onLog(level, log, handle) {
      if (log.code === 'UNRESOLVED_IMPORT') handle('error', log)
      else if (log.code !== 'MODULE_LEVEL_DIRECTIVE') handle(level, log)
    },
    output: {
      file: join(out, file.replace(SOURCE, isPreload ? '.cjs' : '.js')),
      format: isPreload ? 'cjs' : 'esm',
      codeSplitting: false,
    },
  })
}

function writePages(out: string): void {
  const script = existsSync(join(out, 'page.js')) ? '<script type="module" src="page.js"></script>' : ''
  if (!existsSync(join(out, 'index.html'))) writeFileSync(join(out, 'index.html'), `<!doctype html><body>${script}`)
  for (const path of readdirSync(out).flatMap((file) => (file.endsWith('.html') ? join(out, file) : []))) {
    const html = readFileSync(path, 'utf8')
    if (html.includes('Content-Security-Policy')) continue
    writeFileSync(path, html.replace(/^(<!doctype html>)?/i, `$1<meta charset="utf-8">${CSP}`))
  }
}

/** Builds `e2e/apps/NAME`, unless this run has. docs/development.md says what becomes of each file. */
export async function bundleApp(name: string, source = join(root, 'e2e', 'apps', name)): Promise<string> {
  const out = builtFolderOf(name)
  if (existsSync(join(out, 'package.json'))) return out
  if (!existsSync(join(source, 'main.ts'))) throw new Error(`There is no app "${name}": ${source} needs a main.ts.`)
  mkdirSync(out, { recursive: true })
  cpSync(source, out, { recursive: true, filter: (path) => !SOURCE.test(path) })
  cpSync(fileURLToPath(new URL('start.js', import.meta.url)), join(out, 'start.js'))

  const texts = new Map<string, string>()
  for (const file of readdirSync(source).filter((each) => SOURCE.test(each) && !each.endsWith('.d.ts'))) {
    texts.set(file, readFileSync(join(source, file), 'utf8'))
  }
  const code = [...texts.values()].join('\n').replaceAll(/^import type [^']*'.*$/gm, '')
  const entries = [...texts].filter(([file]) => !code.includes(`from './${file.replace(SOURCE, '.js')}'`))
  await Promise.all(entries.map(([file, text]) => bundleEntry(join(source, file), file, text, out)))

  if (!existsSync(join(out, 'preload.cjs'))) cpSync(join(root, 'dist', 'preload-script.cjs'), join(out, 'preload.cjs'))
  writePages(out)
  // Last, since it marks the build as whole.
  writeFileSync(join(out, 'package.json'), JSON.stringify({ name, version: '1.0.0', type: 'module', main: 'start.js' }))
  return out
}
