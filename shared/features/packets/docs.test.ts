import { expect, test, vi } from 'vitest'
import { docPage } from '../../../test/helpers/doc-page.js'

const page = docPage('messaging.md')

test('the protocol in docs/messaging.md runs, and prints what the page says', async () => {
  const log = vi.spyOn(console, 'log').mockImplementation(() => {})

  await page.load('lights-demo.ts')

  expect(log.mock.calls.join('\n')).toBe(/It prints:\n\n```text\n([^`]+)\n```/.exec(page.text)[1])
})
