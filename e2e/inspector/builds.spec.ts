import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, test } from '@playwright/test'
import { launchApp } from 'portbus/playwright'
import { checkout, npm } from '../package/outside-app.js'
import { rowsOf } from './inspected-app.js'

const BODY = `
const host = createHost({ logger: console })
exposeToTests(host)
host.register({ namespace: 'clock', handle: () => 12 })
openInspector(host).then(() => host.start()).then(() => host.invoke('clock.hour'))
`

function write(path: string, text: string): string {
  mkdirSync(dirname(path), { recursive: true })
  writeFileSync(path, text)
  return path
}

async function expectInspectorIn(main: string): Promise<void> {
  const app = await launchApp({ main, args: ['--disable-gpu'] })
  try {
    const inspector = await app.electron.firstWindow()
    await expect(rowsOf(inspector)).toContainText(['clock.hour'])
    await expect(rowsOf(inspector)).toHaveCSS('display', 'grid')
  } finally {
    await app.close()
  }
}

// The apps are inside the checkout, so they find the package by its own name. They open it before Electron is ready.

test('the inspector opens from CommonJS', async () => {
  const head = `const { createHost, exposeToTests } = require('portbus/main')\nconst { openInspector } = require('portbus/inspector')`
  await expectInspectorIn(write(test.info().outputPath('main.cjs'), head + BODY))
})

for (const [format, file] of [
  ['es', 'main.mjs'],
  ['cjs', 'main.cjs'],
]) {
  test(`the inspector opens from a main that electron-vite bundled as ${format}`, async () => {
    const folder = test.info().outputPath()
    const head = `import { createHost, exposeToTests } from 'portbus/main'\nimport { openInspector } from 'portbus/inspector'`
    const build = {
      outDir: join(folder, 'out'),
      externalizeDeps: false,
      rolldownOptions: {
        input: write(join(folder, 'source.js'), head + BODY),
        output: { format, entryFileNames: file },
      },
    }
    const config = write(
      join(folder, 'electron.vite.config.mjs'),
      `export default ${JSON.stringify({ main: { build } })}`,
    )
    await npm(['exec', '--no', '--', 'electron-vite', 'build', '--config', config, '--ignoreConfigWarning'], checkout)
    const main = join(folder, 'out', file as string)
    expect(readFileSync(main, 'utf8')).toContain('Waiting for traffic')
    await expectInspectorIn(main)
  })
}
