import { cpSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import react from '@vitejs/plugin-react'
import { createServer } from 'vite'
import type { Scope } from '../apps/react/main.js'
import { appTest, expect } from '../support/app.js'

const test = appTest<Scope>('react')

test('the hooks hold one of everything, under StrictMode and across hot reloads', async ({ launch }, info) => {
  const root = info.outputPath('page')
  cpSync(new URL('../apps/react/page', import.meta.url), root, { recursive: true })
  const edit = (file: string, from: string, to: string) => {
    writeFileSync(join(root, file), readFileSync(join(root, file), 'utf8').replace(from, to))
    server.watcher.emit('change', join(root, file))
  }
  const names = ['portbus', 'portbus/react', 'portbus/renderer']
  const server = await createServer({
    root,
    configFile: false,
    logLevel: 'error',
    cacheDir: join(root, '.vite'),
    plugins: [react()],
    resolve: {
      alias: names.map((name) => ({
        find: new RegExp(`^${name}$`),
        replacement: fileURLToPath(import.meta.resolve(name)),
      })),
    },
    // Finding a dependency late would reload the whole page.
    optimizeDeps: { noDiscovery: true, include: [...names, 'zod', 'react-dom/client'] },
    server: { host: '127.0.0.1', port: 0, watch: null },
  })
  try {
    await server.listen()
    const app = await launch({ env: { ELECTRON_RENDERER_URL: server.resolvedUrls?.local[0] } })
    const page = await app.window('editor', { timeoutMs: 40_000 })
    const complaints: string[] = []
    page.on('console', (message) => message.type() === 'error' && complaints.push(message.text()))
    const line = page.locator('p')
    await expect(line).toHaveText('first, 0 rings, calm, stream 1, ready')
    await app.resetBaseline()
    await app.invoke('feed.ring')
    await expect(line).toContainText('1 rings')

    edit('view.tsx', "'first'", "'second'")
    await expect(line).toHaveText('second, 1 rings, calm, stream 2, ready')
    await app.invoke('feed.ring')
    await expect(line).toContainText('2 rings')
    expect(await app.invoke('editor.describe')).toBe('second after 2')

    // New contracts give the component new clients.
    edit('contracts.ts', "'zod'", '"zod"')
    await expect(line).toHaveText('second, 2 rings, calm, stream 3, ready')
    await app.invoke('feed.ring')
    await expect(line).toContainText('3 rings')
    expect(await app.invoke('editor.describe')).toBe('second after 3')

    expect(await app.evaluate(({ streams }) => streams)).toEqual({ opened: 3, open: 1 })
    await app.expectNoLeaks()
    expect(complaints).toEqual([])
  } finally {
    await server.close()
  }
})
