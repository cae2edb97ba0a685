import { mkdtempSync, realpathSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import type { Page } from '@playwright/test'
import { EXAMPLE_ENTRY } from '../../scripts/build/example.js'

export const example = { main: EXAMPLE_ENTRY, args: ['--disable-gpu'] }

const made: string[] = []

/** A temporary folder, with a space in its name as users' folders have. */
export function makeFolder(): string {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'portbus example-')))
  made.push(folder)
  return folder
}

export function removeFolders(): void {
  for (const folder of made.splice(0)) rmSync(folder, { recursive: true, force: true, maxRetries: 5 })
}

export function press(page: Page, name: string): Promise<void> {
  return page.getByRole('button', { name, exact: true }).click()
}

/** A team's card in a window. */
export function cardOf(page: Page, team: string) {
  const card = page.getByRole('region', { name: team })
  return {
    titles: card.locator('li label'),
    box: (name: string) => card.getByRole('checkbox', { name }),
    listStatus: card.locator('.tasks').getByRole('status'),
    alert: card.getByRole('alert'),
    report: card.locator('.text'),
    reportStatus: card.locator('.report').getByRole('status'),
    press: (name: string) => card.getByRole('button', { name, exact: true }).click(),
    async add(title: string) {
      await card.getByRole('textbox').fill(title)
      await card.getByRole('textbox').press('Enter')
    },
  }
}

export const FIRST_TITLES = ['Plan the week', 'Review open requests']

export const FIRST_REPORT =
  '“Plan the week” is done, and needs nothing more from the team. ' +
  '“Review open requests” is still open, so it carries over to next week.'
