import { basename, resolve } from 'node:path'
import { defineCommand, EXIT, UsageError } from '../common/command.js'
import { ownPackage } from '../common/own-package.js'
import { appFiles, TEMPLATES, type Template } from './app-files.js'
import { fillFolder } from './fill-folder.js'
import { originOf } from './origin.js'
import { tarballOf } from './tarball.js'

export const create = defineCommand({
  name: 'create',
  summary: 'Make a small electron-vite app, with tests, in a new or empty folder',
  operands: ['DIR'],
  options: { template: { short: 't', value: 'NAME', help: "The page's kind: plain or react (default: plain)" } },
  async run({ operands: [given = ''], values: { template = 'plain' } }, output): Promise<number> {
    if (!Object.hasOwn(TEMPLATES, template)) {
      throw new UsageError(`There is no template "${template}". Choose ${Object.keys(TEMPLATES).join(' or ')}.`)
    }
    if (given.trim() === '') throw new UsageError('DIR is blank. Name a folder, or "." for this one.')
    const folder = resolve(given)
    const portbus = ownPackage()
    const origin = originOf(portbus)
    const copy = `vendor/portbus-${portbus.manifest.version}.tgz`

    const files = appFiles(basename(folder), origin ?? `file:${copy}`, portbus, template as Template)
    if (!origin) files.set(copy, tarballOf(portbus))
    fillFolder(folder, files)

    const steps = [...(folder === resolve() ? [] : [`cd ${shellWord(given)}`]), 'npm install', 'npm run dev']
    output.log(`Created an app in ${folder}`)
    output.log(`It depends on ${origin ? `portbus@${origin}` : `a copy of this Portbus, ${copy}`}`)
    output.log(`\nNext:\n${steps.map((step) => `  ${step}`).join('\n')}`)
    return EXIT.ok
  },
})

/** A path as it must be typed. */
function shellWord(path: string): string {
  const word = path.replace(/^-/, './-')
  if (/^[\p{L}\p{N}_./:@+-]+$/u.test(word)) return word
  return process.platform === 'win32' ? `"${word}"` : `'${word.replaceAll("'", "'\\''")}'`
}
