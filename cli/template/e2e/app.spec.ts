import { expect } from '@playwright/test'
import { createTest } from 'portbus/playwright'
import { notes, primes } from '../src/shared/contracts.js'

const test = createTest({ main: '.', per: 'file' })

test('the window and main share one list of notes', async ({ app }) => {
  const page = await app.window('home')
  await page.getByRole('textbox', { name: 'Note' }).fill('From the window')
  await page.getByRole('button', { name: 'Add' }).click()
  await expect(page.getByRole('listitem')).toHaveText([/From the window/])

  await app.use(notes).add({ text: 'From main' })
  await page.getByRole('button', { name: 'Remove From the window' }).click()
  await expect(page.getByRole('listitem')).toHaveText([/From main/])
})

test('the worker counts primes', async ({ app }) => {
  const page = await app.window('home')
  await page.getByLabel('Limit').fill('100000')
  await page.getByRole('button', { name: 'Count' }).click()
  await expect(page.getByRole('status')).toHaveText('Primes up to 100,000: 9,592')
})

test('a long count shows progress, and can be cancelled', async ({ app }) => {
  const page = await app.window('home')
  await page.getByLabel('Limit').fill('1000000000')
  await page.getByRole('button', { name: 'Count' }).click()
  await expect(page.getByRole('progressbar')).not.toHaveJSProperty('value', 0)
  await page.getByRole('button', { name: 'Cancel' }).click()
  await expect(page.getByRole('status')).toHaveText('Cancelled')
})

test('the window shows a failure of the worker', async ({ app }) => {
  const page = await app.window('home')
  await app.stub(primes, {
    count() {
      throw new Error('Out of fingers')
    },
  })
  await page.getByRole('button', { name: 'Count' }).click()
  await expect(page.getByRole('status')).toContainText('Out of fingers')
})
