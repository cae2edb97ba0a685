import { ts } from 'ts-morph'

/**
 * The text of the doc comment before a node. The compiler's own look-up won't do: it passes over a comment that
 * shares its line with the member before, as in a one-line object type.
 */
export function docOf(node: ts.Node | undefined): string {
  const comment = node && commentsAt(node.getSourceFile(), node.pos).findLast(({ trails }) => !trails)
  return comment?.text ?? ''
}

/**
 * The text of doc comments that follow a member: before its `;` or `,`, or at the end of its line. They document
 * nothing, so a tag there would be lost. Formatters move a comment there in a one-line object type.
 */
export function trailingDocOf(node: ts.Node): string {
  const file = node.getSourceFile()
  const end = (node as ts.PropertySignature).type?.end ?? node.end
  const separator = /^[ \t]*(\/\*.*?\*\/[ \t]*)*[;,]/.exec(file.text.slice(end, end + 1000))?.[0]
  const before = separator ? commentsAt(file, end) : []
  const after = commentsAt(file, end + (separator?.length ?? 0)).filter(({ trails }) => trails)
  return [...before, ...after].map(({ text }) => text).join('\n')
}

/** The doc comments between the token that ends at `position` and the next. */
export function commentsAt(file: ts.SourceFile, position: number): { text: string; trails: boolean }[] {
  const { text } = file
  const sameLine = position === 0 ? [] : (ts.getTrailingCommentRanges(text, position) ?? [])
  const opens = /[{(]/.test(text[position - 1] ?? '')
  const endsLine = (end: number): boolean => /^[ \t]*(\n|[})]|\/\/)/.test(text.slice(end, end + 80))
  return [
    ...sameLine.map((range) => ({ ...range, trails: !opens && endsLine(range.end) })),
    ...(ts.getLeadingCommentRanges(text, position) ?? []).map((range) => ({ ...range, trails: false })),
  ]
    .filter(({ pos, end }) => text.startsWith('/**', pos) && end - pos > 4)
    .map(({ pos, end, trails }) => ({ text: unwrap(text.slice(pos + 3, end - 2)), trails }))
}

function unwrap(body: string): string {
  return body
    .replace(/(^|\s)\*+$/, '')
    .split(/[\n\u2028\u2029]/)
    .map((line, index) => (index === 0 ? line : line.replace(/^\s*(\* ?)?/, '')).trimEnd())
    .join('\n')
    .trim()
}

export interface Tag {
  /** What follows the tag, up to a blank line or a line that starts another tag. */
  text: string
  /** The doc without the tag and the first `length` characters of its text. */
  without(length: number): string
}

/** Finds a tag outside code spans and fences. `names` is a pattern. */
export function findTag(doc: string, names: string): Tag | undefined {
  for (const match of doc.matchAll(new RegExp(`\`\`\`[^]*?\`\`\`|\`[^\`\\n]*\`|(?<!\\S)@(${names})(?!\\S)\\s*`, 'g'))) {
    if (!match[1]) continue
    const after = doc.slice(match.index + match[0].length)
    return {
      text: after.split(/^@|\n@|\n\n/)[0] ?? '',
      without: (length) => (doc.slice(0, match.index) + after.slice(length).replace(/^[ \t]*\n?/, '')).trim(),
    }
  }
  return undefined
}
