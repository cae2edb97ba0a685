import { contract, job, liveQuery, method, state } from 'portbus'
import * as z from 'zod'

export const Team = z.enum(['Design', 'Support'])
export type Team = z.infer<typeof Team>

export const Role = z.enum(['Designer', 'Support agent', 'Manager'])
export type Role = z.infer<typeof Role>

/** A window's context. Main sets it at sign-in, and it comes with every call from that window. */
const User = z.object({ role: Role, teams: z.array(Team) })
export type User = z.infer<typeof User>

export const MAX_TITLE = 120
const Task = z.object({ id: z.string(), title: z.string().trim().min(1).max(MAX_TITLE), done: z.boolean() })
export type Task = z.infer<typeof Task>

export const account = contract(
  'account',
  {
    me: liveQuery({ output: User.nullable() }),
    signIn: method({ input: Role }),
    signOut: method(),
  },
  { context: User.optional() },
)

export const tasks = contract(
  'tasks',
  {
    list: state(z.array(Task), { key: Team }),
    add: method({ input: z.object({ team: Team, task: Task }), errors: { DUPLICATE: z.void() } }),
    setDone: method({ input: z.object({ team: Team, id: z.string(), done: z.boolean() }) }),
    remove: method({ input: z.object({ team: Team, id: z.string() }) }),
  },
  { context: User },
)

export const reports = contract(
  'reports',
  {
    /** `covered` holds the ids of the tasks that `text` has dealt with. */
    write: job({ input: Team, state: z.object({ text: z.string(), covered: z.array(z.string()) }) }),
  },
  { context: User },
)

/** The footer's buttons. A real app would have neither. */
export const demo = contract('demo', { killWorker: method(), openInspector: method() })
