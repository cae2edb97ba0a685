import { contract, method } from 'portbus'
import * as z from 'zod'

export const SITES = ['worker', 'lazy', 'pool'] as const

export const draftsAt = (site: string) =>
  contract(`drafts-${site}`, {
    /** Notes the text in the journal. */
    save: method({ input: z.string(), output: z.string() }),
    /** Keeps the thread until the journal has this line. */
    blockUntil: method({ input: z.string() }),
  })
