import * as z from 'zod'
import { Note } from './schemas.js'
import type { Folder, Shape } from './shapes.js'

const Row = Note.extend({ score: z.number(), owner: z.string() })

const Issue = z.object({
  id: z.int().nonnegative(),
  title: z.string().min(1).max(200),
  status: z.enum(['open', 'closed', 'draft']),
  created: z.date(),
  due: z.date().optional(),
  note: z.string().optional(),
  parent: z.number().nullable(),
  author: z.object({ id: z.number(), name: z.string() }),
})

const Tree: z.ZodType<Folder> = z.object({
  name: z.string(),
  size: z.number(),
  get children() {
    return z.array(Tree)
  },
})

const Message = z.discriminatedUnion('type', [
  z.object({ type: z.literal('text'), id: z.number(), text: z.string(), reactions: z.record(z.string(), z.number()) }),
  z.object({ type: z.literal('image'), id: z.number(), url: z.string(), size: z.tuple([z.number(), z.number()]) }),
])

export const LARGE: Record<Shape, z.ZodType> = {
  rows: z.array(Row),
  tagged: z.array(Row.extend({ tags: z.array(z.string()) })),
  issues: z.array(Issue),
  tree: Tree,
  messages: z.array(Message),
}
