import { useLive } from 'portbus/react'
import { type ReactNode, type SubmitEvent, useState } from 'react'
import { MAX_TITLE, type Team } from '../shared/contracts.js'
import { withDone, without, withTask } from '../shared/edits.js'
import { api } from './api.js'

export function TaskList({ team }: { team: Team }): ReactNode {
  const list = api.tasks.list.for(team)
  const { value: tasks, status, error } = useLive(list)
  const [refusal, setRefusal] = useState<Error>()
  const problem = refusal ?? error

  // An optimistic edit shows at once. If its call fails, it goes away by itself, which leaves only saying why.
  function explain(call: Promise<void>): void {
    setRefusal(undefined)
    call.catch(setRefusal)
  }

  function add(event: SubmitEvent<HTMLFormElement>): void {
    event.preventDefault()
    const title = String(new FormData(event.currentTarget).get('title')).trim()
    event.currentTarget.reset()
    if (!title) return
    const task = { id: crypto.randomUUID(), title, done: false }
    explain(api.tasks.add({ team, task }, { optimistic: (set) => set(list, withTask(task)) }))
  }

  function setDone(id: string, done: boolean): void {
    explain(api.tasks.setDone({ team, id, done }, { optimistic: (set) => set(list, withDone(id, done)) }))
  }

  function remove(id: string): void {
    explain(api.tasks.remove({ team, id }, { optimistic: (set) => set(list, without(id)) }))
  }

  return (
    <div className="tasks">
      <div className="heading">
        <h2>{team}</h2>
        <span role="status" className={`status ${status}`}>
          {status === 'ready' ? 'live' : status}
        </span>
      </div>
      <ul>
        {tasks?.map(({ id, title, done }) => (
          <li key={id}>
            <label>
              <input type="checkbox" checked={done} onChange={() => setDone(id, !done)} />
              <span>{title}</span>
            </label>
            <button type="button" className="plain" aria-label={`Remove ${title}`} onClick={() => remove(id)}>
              ×
            </button>
          </li>
        ))}
      </ul>
      <form onSubmit={add}>
        <input name="title" aria-label="New task" placeholder="New task" maxLength={MAX_TITLE} />
        <button type="submit">Add</button>
      </form>
      {problem && <p role="alert">{problem.message}</p>}
    </div>
  )
}
