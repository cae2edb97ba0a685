import type { Literal } from './shape.js'

/** The only ways by which a contract's text enters generated code. */

const ESCAPES: Record<string, string> = { '\\': '\\\\', '\n': '\\n', '\r': '\\r', '\t': '\\t' }

export function literal(value: Literal): string {
  if (typeof value === 'bigint') return `${value}n`
  if (typeof value !== 'string') return String(value)
  const quote = value.split("'").length > value.split('"').length ? '"' : "'"
  const escaped = value.replace(/[\\\p{Cc}\p{Cf}\p{Cs}\p{Zl}\p{Zp}]/gu, (character) => {
    return ESCAPES[character] ?? `\\u{${character.codePointAt(0)?.toString(16)}}`
  })
  return quote + escaped.replaceAll(quote, `\\${quote}`) + quote
}

function isIdentifier(name: string): boolean {
  return /^[\p{ID_Start}$_][\p{ID_Continue}$]*$/u.test(name)
}

export function key(name: string): string {
  return isIdentifier(name) ? name : literal(name)
}

export function access(target: string, name: string): string {
  return isIdentifier(name) ? `${target}.${name}` : `${target}[${literal(name)}]`
}

/** The lines of a doc comment. Its text can neither end the comment nor switch off the compiler's checks. */
export function commentLines(text: string): string[] {
  if (!text) return []
  const lines = text
    .replaceAll('*/', '*\\/')
    .replace(/(?<!\\)@ts-/g, '\\@ts-')
    .split('\n')
  return lines.length === 1 ? [`/** ${lines[0]} */`] : ['/**', ...lines.map((line) => ` * ${line}`.trimEnd()), ' */']
}

/** `name`, or else `name2`, `name3` and so on: the first that is free. */
export function freeName(name: string, isTaken: (name: string) => boolean): string {
  let candidate = name
  for (let count = 2; isTaken(candidate); count++) candidate = `${name}${count}`
  return candidate
}
