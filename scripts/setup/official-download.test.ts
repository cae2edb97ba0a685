import { createHash } from 'node:crypto'
import { once } from 'node:events'
import { existsSync, readFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { join } from 'node:path'
import { expect, onTestFinished, test, vi } from 'vitest'
import { tempFolder } from '../../test/helpers/temp-folder.js'
import { fetchOfficial } from './official-download.js'

/** One file, "electron", that reads "runtime". */
const zip = Buffer.from(
  'UEsDBBQAAAAAAAAAIQB7DKbVBwAAAAcAAAAIAAAAZWxlY3Ryb25ydW50aW1lUEsBAhQDFAAAAAAAAAAhAHsMptUHAAAABwAAAAgAAAAAAAAAAAAAAO2BAAAAAGVsZWN0cm9uUEsFBgAAAAABAAEANgAAAC0AAAAAAA==',
  'base64',
)
const checksums = { 'electron-v45.0.0-linux-x64.zip': createHash('sha256').update(zip).digest('hex') }

async function downloadFrom(respond, patience?) {
  const server = createServer((_request, response) => respond(response)).listen(0, '127.0.0.1')
  await once(server, 'listening')
  onTestFinished(() => void server.close().closeAllConnections())
  // Of the names for the mirror this one wins, so a developer's own setting can't send the test elsewhere.
  vi.stubEnv('npm_config_electron_mirror', `http://127.0.0.1:${server.address().port}/`)

  const scratch = tempFolder()
  const target = join(scratch, 'runtime')
  const release = { version: '45.0.0', platform: 'linux', arch: 'x64', checksums }
  const error = await fetchOfficial(release, target, scratch, patience).catch((error) => error)
  return { target, error }
}

test('a release is downloaded and unpacked', async () => {
  const { target, error } = await downloadFrom((response) => response.end(zip))
  expect(error).toBeUndefined()
  expect(readFileSync(join(target, 'electron'), 'utf8')).toBe('runtime')
})

test.each([
  ['a wrong checksum', (response) => response.end('something else'), undefined, /checksum/],
  ['a refusal', (response) => response.writeHead(403).end(), undefined, /403/],
  ['a server that never answers', () => {}, { connectMs: 50, stallMs: 60_000 }, /nothing arrived for 0.05 s/],
  [
    'a download that stalls',
    (response) => response.write(zip.subarray(0, 10)),
    { connectMs: 60_000, stallMs: 70 },
    /nothing arrived for 0.07 s/,
  ],
])('%s fails it, and nothing is unpacked', async (_, respond, patience, message) => {
  const { target, error } = await downloadFrom(respond, patience)
  expect(error.message).toMatch(message)
  expect(existsSync(target)).toBe(false)
})
