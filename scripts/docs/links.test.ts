import { existsSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, test } from 'vitest'
import { ENTRIES } from '../build/entries.js'
import { root } from '../process.js'
import { readPages } from './check.js'

const read = (path: string) => readFileSync(join(root, path), 'utf8')
const prose = (page: string) => read(page).replace(/^```.*?^```/gms, '')
const pages = Object.keys(readPages()).filter((page) => page !== 'README.md')

function anchorsOf(page: string) {
  const headings = [...prose(page).matchAll(/^#+ (.*)/gm)].map(([, text]) => text.toLowerCase())
  return headings.map((text) => text.replace(/[^\w -]/g, '').replaceAll(' ', '-'))
}

test('every link in the docs leads to a file, and to a heading if it names one', () => {
  const broken = ['README.md', ...pages].flatMap((page) =>
    [...prose(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)].flatMap(([link, path, anchor]) => {
      const target = path ? join(dirname(page), path) : page
      return existsSync(join(root, target)) && (!anchor || anchorsOf(target).includes(anchor)) ? [] : `${page} ${link}`
    }),
  )
  expect(broken).toEqual([])
})

test("the manual's index links every page", () => {
  expect(pages.filter((page) => !read('docs/README.md').includes(`](${page.slice('docs/'.length)})`))).toEqual([
    'docs/README.md',
  ])
})

test.each(Object.values(ENTRIES))('the API reference names every value that %s exports', (source) => {
  const exported = [...read(source).matchAll(/^export (?:\{([^}]*)\}|function (\w+))/gm)]
  const names = exported.flatMap(([, list, single]) => single ?? list.split(',').map((name) => name.trim()))
  const values = names.filter((name) => /^\w+$/.test(name))
  expect(values).not.toEqual([])
  expect(values.filter((name) => !new RegExp(`\`${name}\\b`).test(read('docs/api.md')))).toEqual([])
})

test('every source file that the architecture page names exists', () => {
  const named = [...prose('docs/architecture.md').matchAll(/`(\w+\/[\w./-]+\.ts)`/g)].map(([, path]) => path)
  expect(named.length).toBeGreaterThan(20)
  expect(named.filter((path) => !existsSync(join(root, path)))).toEqual([])
})
