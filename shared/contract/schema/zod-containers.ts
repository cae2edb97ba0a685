import { MAX_ISSUES } from './standard.js'
import type { Payload, RawIssue, Run, ZodSchema } from './zod.js'

// zod collects every issue, so refusing a long list costs many times what passing it does. Its own `abortEarly` stops at
// the first, and not at all for failed checks or in records.

/** The code of the issue that stands for the items that a container skipped. */
export const SKIPPED = 'portbus_skipped'

const skippedIssue = (): RawIssue => ({ code: SKIPPED, message: 'Not checked further', path: [], continue: false })

export function withRun(schema: ZodSchema, run: Run): ZodSchema {
  return Object.create(schema, { _zod: { value: Object.create(schema._zod, { run: { value: run, writable: true } }) } })
}

/** Items that are checked asynchronously have all started before any fails, so their issues are dropped afterwards. */
function dropExtraIssues(payload: Payload): Payload {
  if (payload.issues.length > MAX_ISSUES) payload.issues.splice(MAX_ISSUES, Infinity, skippedIssue())
  return payload
}

/**
 * Builds an array, a record or the like that skips its remaining items once it has an issue itself and the whole parse
 * has enough. It has failed by then, so the verdict stays the same, also as a branch of a union.
 */
export function stoppingEarly(build: (guard: (item: ZodSchema) => ZodSchema) => ZodSchema): ZodSchema {
  let open: Payload | undefined
  const container = build((item) =>
    withRun(item, (payload, context) => {
      const issues = open?.issues
      const before = context.issueCount
      if (issues !== undefined && issues.length > 0 && (before > MAX_ISSUES || issues.length > MAX_ISSUES)) {
        if (issues.at(-1)?.code !== SKIPPED) issues.push(skippedIssue())
        return payload
      }
      const result = item._zod.run(payload, context)
      const found = (result as Partial<Payload>).issues?.length
      if (found) context.issueCount = Math.max(context.issueCount, before + found)
      return result
    }),
  )
  return withRun(container, (payload, context) => {
    const outer = open
    open = payload
    try {
      const result = container._zod.run(payload, context)
      return result instanceof Promise ? result.then(dropExtraIssues) : result
    } finally {
      open = outer
    }
  })
}
