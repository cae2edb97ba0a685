import { implement } from 'portbus'
import { type Task, tasks } from '../shared/contracts.js'
import { withDone, without, withTask } from '../shared/edits.js'

const FIRST_TASKS: Task[] = [
  { id: 'plan', title: 'Plan the week', done: true },
  { id: 'review', title: 'Review open requests', done: false },
]

export const tasksService = implement(
  tasks,
  ({ state }) => ({
    add({ team, task }, call) {
      const list = state.list.for(team)
      if (list.value.some(({ id, title }) => id === task.id || title === task.title))
        call.fail('DUPLICATE', undefined, `“${task.title}” is already on the list.`)
      list.set(withTask(task))
    },
    setDone: ({ team, id, done }) => state.list.for(team).set(withDone(id, done)),
    remove: ({ team, id }) => state.list.for(team).set(without(id)),
  }),
  {
    state: { list: { initial: FIRST_TASKS, persist: true } },
    // This guards reading a list as well as changing it.
    authorize: (call) => call.context.teams.includes(call.method === 'list' ? call.params : call.params.team),
  },
)
