import { useEvent, useRetained, useService, useStream } from 'portbus/react'
import { connect } from 'portbus/renderer'
import { useState } from 'react'
import { editor, feed } from './contracts.js'

const api = connect().use(feed)
const VERSION = 'first'

export function View() {
  const [rings, setRings] = useState(0)
  useEvent(api.rang, () => setRings((count) => count + 1))
  const mood = useRetained(api.mood)
  const { items } = useStream(() => api.lines(), [])
  const { status } = useService(editor, { describe: () => `${VERSION} after ${rings}` })
  return <p>{[VERSION, `${rings} rings`, mood, items.join(' + '), status].join(', ')}</p>
}
