import { useLive } from 'portbus/react'
import { connect } from 'portbus/renderer'
import { memo, StrictMode } from 'react'
import { createRoot } from 'react-dom/client'
import { look, notes } from './contracts.js'

const api = connect().use(notes)
/** The ids of the rows that have rendered, and the theme in the first render. */
const rendered = { rows: [] as number[], theme: [] as unknown[] }
Object.assign(window, { rendered })

const Row = memo(({ row }: { row: { id: number; title: string } }) => {
  rendered.rows.push(row.id)
  return <li>{row.title}</li>
})

function Editor() {
  const { value } = useLive(api.text)
  const type = (text: string) => api.type(text, { optimistic: (set) => set(api.text, text) })
  return value !== undefined && <input value={value} onChange={({ target }) => type(target.value)} />
}

function View() {
  rendered.theme.push(useLive(connect().use(look).theme).value)
  const found = useLive(api.find.for('Note 19'), { select: (rows) => rows.length })
  return (
    <>
      <Editor />
      <output>{found.value}</output>
      <ul>
        {useLive(api.rows).value?.map((row) => (
          <Row key={row.id} row={row} />
        ))}
      </ul>
    </>
  )
}

createRoot(document.getElementById('root') as HTMLElement).render(
  <StrictMode>
    <View />
  </StrictMode>,
)
