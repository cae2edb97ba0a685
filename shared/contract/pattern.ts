import { badParams, quote } from '../base/bus-error.js'

const MAX_PARTS = 32
const MAX_LENGTH = 512
const LITERAL = /^[^\s*\p{Cc}]+$/u

function split(text: unknown, what: 'topic' | 'pattern'): string[] {
  const refuse = (problem: string): Error => badParams(`The ${what} ${quote(text)} ${problem}.`)
  if (typeof text !== 'string') throw refuse('is not a string')
  const parts = text.split('.', MAX_PARTS + 1)
  if (text.length > MAX_LENGTH || parts.length > MAX_PARTS) {
    throw refuse(`is longer than ${MAX_LENGTH} characters or ${MAX_PARTS} parts`)
  }
  for (const part of parts) {
    if (LITERAL.test(part) || (what === 'pattern' && (part === '*' || part === '**'))) continue
    if (part === '') throw refuse('has an empty part. Write names with one dot between them, like "doc.saved"')
    if (!part.includes('*')) throw refuse('has a space or a control character')
    throw refuse(
      what === 'topic' ? 'has a wildcard. Publish to one topic' : 'has a wildcard inside a part. * and ** stand alone',
    )
  }
  return parts
}

export function parseTopic(topic: unknown): string[] {
  return split(topic, 'topic')
}

/** `*` is one part, and `**` is one or more. */
export function parsePattern(pattern: unknown): string[] {
  return split(pattern, 'pattern')
}

/** Whether `outer` matches every topic that `inner` does, judged part by part. A topic is a pattern too. */
export function covers(outer: readonly string[], inner: readonly string[]): boolean {
  // reached[n]: the parts of `outer` so far can stand for the first n of `inner`.
  let reached = [true]
  for (const part of outer) {
    const next = [false]
    inner.forEach((other, index) => {
      const follows = reached[index] === true
      if (part === '**') next.push(follows || next[index] === true)
      else next.push(follows && (part === other || (part === '*' && other !== '**')))
    })
    reached = next
  }
  return reached[inner.length] === true
}
