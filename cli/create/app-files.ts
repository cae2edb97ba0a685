import { fileURLToPath } from 'node:url'
import type { OwnPackage } from '../common/own-package.js'
import { type Files, filesIn } from './files-in.js'

/** Each has a folder `template-NAME` with its page, beside the common `template`, and these packages for it. */
export const TEMPLATES = {
  plain: [],
  react: ['@types/react', '@types/react-dom', '@vitejs/plugin-react', 'react', 'react-dom'],
}
export type Template = keyof typeof TEMPLATES

/** Too large to be among Portbus's own dependencies, where the other tools' versions come from. */
const PACKAGER = { 'electron-builder': '^26.18.1' }

const TOOLS = [
  '@playwright/test',
  '@types/node',
  'electron',
  'electron-vite',
  'ts-morph',
  'typescript',
  'vite',
  'vitest',
]

const SCRIPTS = {
  dev: 'electron-vite dev --watch',
  build: 'electron-vite build',
  start: 'electron-vite preview',
  package: 'electron-vite build && electron-builder --publish never',
  test: 'npm run typecheck && npm run test:unit && npm run test:e2e',
  typecheck: 'tsc',
  'test:unit': 'vitest run --dir src',
  'test:e2e': 'electron-vite build && playwright test',
}

/** The files of a new app. `portbusSpec` is what its `package.json` asks for. */
export function appFiles(title: string, portbusSpec: string, { manifest: own }: OwnPackage, template: Template): Files {
  // The versions that this Portbus was tested with.
  const versions = (names: string[]): object =>
    Object.fromEntries(names.map((name) => [name, own.devDependencies[name]]))
  const manifest = {
    name: packageName(title),
    productName: title,
    version: '0.1.0',
    private: true,
    type: 'module',
    main: 'out/main/index.js',
    scripts: SCRIPTS,
    dependencies: { portbus: portbusSpec, ...versions(['zod']) },
    // The page's packages are bundled, so the packaged app doesn't need them.
    devDependencies: Object.fromEntries(
      Object.entries({ ...versions([...TOOLS, ...TEMPLATES[template]]), ...PACKAGER }).sort(),
    ),
  }
  const sources = ['template', `template-${template}`].flatMap((name) =>
    filesIn(fileURLToPath(new URL(`../${name}`, import.meta.url))),
  )
  // npm leaves a file called .gitignore out of a package, so the template's is _gitignore.
  const files: Files = new Map(sources.map(([path, content]) => [path.replace(/^_/, '.'), content]))
  return files.set('package.json', `${JSON.stringify(manifest, null, 2)}\n`)
}

/** A name that npm takes, and that no dependency has. */
function packageName(title: string): string {
  const unaccented = title.normalize('NFKD').replace(/\p{M}/gu, '')
  const name = (unaccented.toLowerCase().match(/[a-z0-9]+/g) ?? ['portbus']).join('-').slice(0, 200)
  return ['portbus', 'zod', ...TOOLS, ...TEMPLATES.react, ...Object.keys(PACKAGER)].includes(name)
    ? `${name}-app`
    : name
}
