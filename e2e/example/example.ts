import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import type { ElectronApplication, Page } from '@playwright/test'
import { EXAMPLE_ENTRY } from '../../scripts/build/example.js'

export const example = { main: EXAMPLE_ENTRY, args: ['--disable-gpu'] }

export type Files = Record<string, string | Uint8Array>

const made: string[] = []

/** A temporary folder, with a space in its name as users' folders have. */
export function makeFolder(files: Files = {}): string {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'portbus example-')))
  made.push(folder)
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true })
    writeFileSync(join(folder, name), content)
  }
  return folder
}

export function removeFolders(): void {
  for (const folder of made.splice(0)) rmSync(folder, { recursive: true, force: true, maxRetries: 5 })
}

/** Stands in for the user in the folder dialog. With no folder, they cancel. */
export function answerDialog(electron: ElectronApplication, folder?: string): Promise<void> {
  return electron.evaluate(({ dialog }, path) => {
    dialog.showOpenDialog = async () => ({ canceled: !path, filePaths: path ? [path] : [] })
  }, folder)
}

export function clickMenu(electron: ElectronApplication, id: string): Promise<void> {
  return electron.evaluate(({ Menu }, item) => void Menu.getApplicationMenu()?.getMenuItemById(item)?.click(), id)
}

/** The code that a call from this page fails with, or 'ok'. */
export function outcomeOf(page: Page, method: string, params?: unknown): Promise<string> {
  const request = JSON.stringify({ id: 'test', method, params })
  return page.evaluate(`portbus.dispatch(${request}).then(({ error }) => error?.split(':')[0] ?? 'ok')`)
}

export function partsOf(page: Page) {
  return {
    search: page.getByRole('searchbox'),
    status: page.getByRole('status'),
    rows: page.getByRole('option').locator('.clip'),
    row: (text: string) => page.getByRole('option').filter({ hasText: text }),
    button: (name: string | RegExp) => page.getByRole('button', { name }),
    preview: page.getByRole('region', { name: 'Preview' }),
    text: page.locator('.text pre:not(.numbers)'),
    currentLine: page.locator('.current'),
    workers: page.locator('.worker'),
  }
}
