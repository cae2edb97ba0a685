import { useLive } from 'portbus/react'
import { connect } from 'portbus/renderer'
import { StrictMode } from 'react'
import { createRoot } from 'react-dom/client'
import { chatAt } from './contracts.js'
import { chatService } from './services.js'

const query = new URLSearchParams(location.search)
const { reply } = connect().use(chatAt(query.get('place') ?? 'main'))
/** Every text that this document has shown. */
const shown: string[] = []
Object.assign(window, { reply, shown })

function Reply({ id }: { id: string }) {
  const { value: run } = useLive(reply.for(id))
  if (run) shown.push(run.state.text)
  return (
    <>
      <button type="button" onClick={() => reply.start(200, { id })}>
        Ask
      </button>
      <output>{run === null ? 'none' : (run?.error?.code ?? run?.status)}</output>
      <p>{run?.state.text}</p>
    </>
  )
}

if (query.has('serves')) void connect().register(chatService('window'))
else {
  createRoot(document.body.appendChild(document.createElement('main'))).render(
    <StrictMode>
      <Reply id={query.get('id') ?? 'chat'} />
    </StrictMode>,
  )
}
