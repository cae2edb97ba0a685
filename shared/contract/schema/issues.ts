import { BusError } from '../../base/bus-error.js'
import { isObject } from '../../base/collections.js'
import { formatPath } from '../../values/placeholder.js'
import { MAX_ISSUES, type StandardIssue } from './standard.js'

/** One entry of `data.issues` on `BAD_PARAMS` and `BAD_RESULT`. */
export interface Issue {
  path: (string | number)[]
  message: string
  code?: string
}

interface Refused {
  readonly code: string
  readonly subject: string
  readonly root: string
  readonly value: unknown
  /** Some libraries put the refused value in their messages, which would carry a secret into traces and logs. */
  readonly mayQuoteValues: boolean
}

/** A strict object's message lists every key that it doesn't know, and a key may be of any length. */
const MAX_TEXT_LENGTH = 2000
const MAX_PATH_LENGTH = 100
/** The characters in all issues together. Each issue's path repeats the keys above it. */
const MAX_TOTAL_LENGTH = 256 * 1024
const NAMED_IN_MESSAGE = 3
const BEFORE_A_VALUE = '\\b(received|was|got|actual):? '

function keyOf(step: PropertyKey | { readonly key: unknown }): string | number {
  const key = isObject(step) ? step.key : step
  if (typeof key === 'number') return key
  // valibot gives an item of a set no key, and an entry of a map any value as its key.
  return isObject(key) || key === null ? '?' : String(key).slice(0, MAX_TEXT_LENGTH)
}

function valueAt(root: unknown, path: Issue['path']): unknown {
  return path.reduce((value, key) => (isObject(value) ? value[key] : undefined), root)
}

/** The message with the value's kind in place of the value. */
function withoutValue(message: string, value: unknown): string {
  if (isObject(value)) return message.replace(new RegExp(`${BEFORE_A_VALUE}[[{].*[\\]}]`, 'is'), '$1 an object')
  if (typeof value === 'number' || typeof value === 'bigint') {
    const digits = String(value).replace(/[.+]/g, '\\$&')
    return message.replace(new RegExp(`${BEFORE_A_VALUE}${digits}n?\\b`, 'gi'), `$1 a ${typeof value}`)
  }
  if (typeof value !== 'string' || value === '' || value.length > message.length) return message
  const spellings = [JSON.stringify(value), `"${value}"`, `'${value}'`]
  return spellings.reduce((text, quoted) => text.replaceAll(quoted, 'a string'), message)
}

function toIssue(issue: StandardIssue & { code?: unknown; type?: unknown; input?: unknown }, refused: Refused): Issue {
  const path = Array.from(issue.path ?? [], keyOf).slice(0, MAX_PATH_LENGTH)
  let message = String(issue.message)
  if (refused.mayQuoteValues) message = withoutValue(message, issue.input ?? valueAt(refused.value, path))
  const code = issue.code ?? issue.type
  return { path, message: message.slice(0, MAX_TEXT_LENGTH), code: typeof code === 'string' ? code : undefined }
}

/** The error for a value that a schema refused. Its size doesn't depend on the value's. */
export function refusalOf(
  found: { issues: readonly StandardIssue[]; isCutShort?: boolean },
  refused: Refused,
): BusError {
  const issues: Issue[] = []
  let length = 0
  for (const each of found.issues) {
    if (issues.length >= MAX_ISSUES || length > MAX_TOTAL_LENGTH) break
    const issue = toIssue(each, refused)
    length += issue.path.reduce<number>((sum, key) => sum + String(key).length, issue.message.length)
    issues.push(issue)
  }
  const named = issues
    .slice(0, NAMED_IN_MESSAGE)
    .map(({ path, message }) => `${formatPath(refused.root, path)}: ${message}`)
  const rest = found.issues.length - named.length
  const more = rest > 0 ? ` (and ${found.isCutShort ? 'at least ' : ''}${rest} more)` : ''
  return new BusError(refused.code, `${refused.subject}: ${named.join('; ')}${more}`, { data: { issues } })
}
