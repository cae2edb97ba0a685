import { commentLines } from '../model/syntax.js'

const WIDTH = 120

/** Text with places where it may break. A group goes on one line if it fits, or else breaks at all of its own. */
export type Code =
  | string
  | Code[]
  | { group: Code }
  | { indent: Code }
  /** A line break, or this text while the group is on one line. `null` always breaks. */
  | { line: string | null }
  | { ifBroken: string }

export const NEWLINE: Code = { line: null }

export function join(items: Code[], separator: Code): Code[] {
  return items.flatMap((item, index) => (index === 0 ? [item] : [separator, item]))
}

/** Items between brackets, separated by commas. */
export function list(open: string, items: Code[], close: string): { group: Code } {
  if (items.length === 0) return { group: open + close }
  const edge = { line: open.endsWith('{') ? ' ' : '' }
  return { group: [open, { indent: [edge, join(items, [',', { line: ' ' }]), { ifBroken: ',' }] }, edge, close] }
}

/** The options of a union type, after `gap` or on a line each. */
export function alternatives(options: Code[], gap: string): { group: Code } {
  const lines = join(
    options.map((option) => ({ indent: option })),
    [{ line: ' ' }, '| '],
  )
  return { group: { indent: [{ line: gap }, { ifBroken: '| ' }, lines] } }
}

/** A method's head. Its parameters break before its return type does. */
export function signature(name: string, params: Code[], returns: Code): Code {
  return { group: [list(`${name}(`, params, ')').group, ':', returns] }
}

/** Braces around lines of their own. */
export function block(lines: Code[]): Code {
  return lines.length === 0 ? '{}' : ['{', { indent: lines.map((line) => [NEWLINE, line]) }, NEWLINE, '}']
}

/** A class body, with a blank line between its members. */
export function members(items: Code[]): Code {
  return block(join(items, ''))
}

export function documented(doc: string, code: Code): Code {
  return [commentLines(doc).map((line) => [line, NEWLINE]), code]
}

interface Step {
  code: Code
  depth: number
  flat: boolean
}

export function format(root: Code): string {
  const lines: string[] = []
  let current = ''
  const steps: Step[] = [{ code: root, depth: 0, flat: false }]
  for (let step = steps.pop(); step; step = steps.pop()) {
    const { code, depth, flat } = step
    if (typeof code === 'string') current += code
    else if (Array.isArray(code)) steps.push(...code.map((part) => ({ code: part, depth, flat })).reverse())
    else if ('indent' in code) steps.push({ code: code.indent, depth: depth + 1, flat })
    else if ('ifBroken' in code) current += flat ? '' : code.ifBroken
    else if ('group' in code) {
      const fits = flat || current.length + flatWidth(code.group) + widthToBreak(steps) <= WIDTH
      steps.push({ code: code.group, depth, flat: fits })
    } else if (flat) current += code.line
    else {
      lines.push(current.trimEnd())
      current = '  '.repeat(depth)
    }
  }
  return [...lines, current].join('\n')
}

function flatWidth(code: Code): number {
  if (typeof code === 'string') return code.length
  if (Array.isArray(code)) return code.reduce<number>((sum, part) => sum + flatWidth(part), 0)
  if ('line' in code) return code.line?.length ?? Number.POSITIVE_INFINITY
  return 'ifBroken' in code ? 0 : flatWidth('group' in code ? code.group : code.indent)
}

/** How much of what follows a group has to stay on its line. */
function widthToBreak(steps: Step[]): number {
  let width = 0
  const reachesBreak = (code: Code): boolean => {
    if (Array.isArray(code)) return code.some(reachesBreak)
    if (typeof code === 'string' || 'ifBroken' in code) {
      width += (typeof code === 'string' ? code : code.ifBroken).length
      return false
    }
    return 'line' in code || reachesBreak('group' in code ? code.group : code.indent)
  }
  steps.findLast(({ code }) => reachesBreak(code))
  return width
}
