import { useLive } from 'portbus/react'
import { connect } from 'portbus/renderer'
import { type JSX, type SubmitEvent, useState } from 'react'
import { notes } from '../shared/contracts.js'

const api = connect().use(notes)

export function Notes(): JSX.Element {
  const list = useLive(api.list)
  const [text, setText] = useState('')
  const [problem, setProblem] = useState<Error>()

  function add(event: SubmitEvent): void {
    event.preventDefault()
    setProblem(undefined)
    api.add({ text }).then(() => setText(''), setProblem)
  }

  /** The row goes at once, and comes back if the call fails. */
  function remove(id: number): void {
    api
      .remove({ id }, { optimistic: (set) => set(api.list, (all) => all.filter((note) => note.id !== id)) })
      .catch(setProblem)
  }

  return (
    <section aria-labelledby="notes-title">
      <h2 id="notes-title">
        Notes <small>main process</small>
      </h2>
      <p>Main keeps the list on disk, and this is its mirror.</p>
      <form onSubmit={add}>
        <input
          aria-label="Note"
          placeholder="Write a note"
          maxLength={200}
          required
          value={text}
          onChange={(event) => setText(event.target.value)}
        />
        <button type="submit">Add</button>
      </form>
      <p role="alert">{(problem ?? list.error)?.message}</p>
      <ul>
        {list.value?.map((note) => (
          <li key={note.id}>
            {note.text}
            <button type="button" className="remove" aria-label={`Remove ${note.text}`} onClick={() => remove(note.id)}>
              ×
            </button>
          </li>
        ))}
      </ul>
    </section>
  )
}
