import type { Client } from 'portbus'
import type { Note, notes } from '../shared/contracts.js'
import { element } from './element.js'

export function showNotes(api: Client<typeof notes>): void {
  const text = element('text', HTMLInputElement)
  const list = element('notes', HTMLUListElement)
  const problem = element('notes-error', HTMLParagraphElement)
  const report = (error: Error): void => problem.replaceChildren(error.message)

  function row({ id, text }: Note): HTMLLIElement {
    const remove = document.createElement('button')
    remove.className = 'remove'
    remove.textContent = '×'
    remove.ariaLabel = `Remove ${text}`
    // The row goes at once, and comes back if the call fails.
    remove.onclick = () =>
      api
        .remove({ id }, { optimistic: (set) => set(api.list, (all) => all.filter((note) => note.id !== id)) })
        .catch(report)
    const item = document.createElement('li')
    item.append(text, remove)
    return item
  }

  api.list.subscribe((all = []) => list.replaceChildren(...all.map(row)))

  element('notes-form', HTMLFormElement).onsubmit = (event) => {
    event.preventDefault()
    problem.replaceChildren()
    api.add({ text: text.value }).then(() => text.form?.reset(), report)
  }
}
