import { contract, event, liveQuery, state } from 'portbus'
import * as z from 'zod'

const Row = z.object({ id: z.number(), title: z.string(), done: z.boolean(), owner: z.string(), due: z.number() })
const Board = z.object({ rows: z.array(Row), text: z.string(), serial: z.number() })
export type Row = z.infer<typeof Row>
export type Board = z.infer<typeof Board>

export const boards = contract('boards', {
  live: state(Board),
  retained: event(Board, { retain: true }),
  query: liveQuery({ output: z.array(Row) }),
})

export function rowAt(id: number): Row {
  return {
    id,
    title: `Review the notes of meeting ${id}`,
    done: false,
    owner: `user-${id % 50}`,
    due: 1_800_000_000_000 + id,
  }
}
