import * as z from 'zod'

// Every contender that validates uses these, on params and on results.

export const Query = z.object({ id: z.number(), title: z.string() })
export const Note = Query.extend({ done: z.boolean() })
export const Tick = z.object({ index: z.number(), label: z.string() })
export const Count = z.number()
export const Bytes = z.instanceof(Uint8Array)
