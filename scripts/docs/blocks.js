/**
 * @typedef {object} Block
 * @property {number} line Where the code begins in its page, from 1.
 * @property {string} code
 * @property {string} name The file that its first line names, or one made up.
 */

const FENCE = /^([\s>]*)(`{3,}|~{3,})\s*([^\s`]*)[^`]*$/
const FILE_NAME = /^\s*\/\/\s*((?:[\w-][\w.-]*\/)*[\w-][\w.-]*\.(?:[cm]?ts|tsx))(?![\w.])/
const EXTENSIONS = new Map([
  ['ts', 'ts'],
  ['typescript', 'ts'],
  ['tsx', 'tsx'],
])

/**
 * The TypeScript blocks of a Markdown page, those in lists and quotes included.
 * @param {string} markdown
 * @returns {Block[]}
 */
export function blocksOf(markdown) {
  const lines = markdown.split(/\r?\n/)
  /** @type {Block[]} */
  const blocks = []
  for (let index = 0; index < lines.length; index++) {
    const [, margin = '', fence, language = ''] = FENCE.exec(lines[index] ?? '') ?? []
    if (!fence) continue
    const closing = new RegExp(`^[\\s>]*${fence}+\\s*$`)
    const first = ++index
    while (index < lines.length && !closing.test(lines[index] ?? '')) index++
    const extension = EXTENSIONS.get(language.toLowerCase())
    if (!extension) continue
    // Spaces take the place of a quote's marks, so that columns stay true.
    const unquoted = lines
      .slice(first, index)
      .map((line) => line.slice(0, margin.length).replaceAll('>', ' ') + line.slice(margin.length))
    const name = FILE_NAME.exec(unquoted[0] ?? '')?.[1] ?? `line-${first + 1}.${extension}`
    blocks.push({ line: first + 1, code: unquoted.join('\n'), name })
  }
  return blocks
}
