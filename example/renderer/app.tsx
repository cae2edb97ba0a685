import { useRetained } from 'portbus/react'
import { connect } from 'portbus/renderer'
import { type ReactNode, useEffect, useState } from 'react'
import { type Selection, selected, windows, workspace } from '../shared/contracts.js'
import { Sidebar } from './files/sidebar.js'
import { Preview } from './preview/preview.js'
import { Notice } from './ui/notice.js'
import { Workers } from './workers.js'

const peer = connect()
const folders = peer.use(workspace)

function Panes(): ReactNode {
  const [selection, select] = useState<Selection | null>(null)

  // Retained, so that a follower which opens later starts at the same place.
  useEffect(() => void peer.publish(selected, selection, { retain: true }), [selection])

  return (
    <main className="panes">
      <Sidebar selection={selection} onSelect={select} />
      {selection ? (
        <Preview {...selection} />
      ) : (
        <Notice title="Pick a file">Click one, or use ↑ and ↓. The preview keeps up as the file changes.</Notice>
      )}
    </main>
  )
}

export function App(): ReactNode {
  const folder = useRetained(folders.folder)

  return (
    <>
      <header className="bar toolbar">
        <div className="grow">
          <h1 className="clip">{folder?.name ?? 'Portbus example'}</h1>
          <div className="clip quiet" title={folder?.path}>
            {folder?.path}
          </div>
        </div>
        <button type="button" onClick={() => folders.choose()}>
          Open folder…
        </button>
        <button type="button" onClick={() => peer.use(windows).openFollower()}>
          Follow in a window
        </button>
      </header>
      {folder && <Panes key={folder.path} />}
      {folder === null && (
        <Notice title="No folder is open" action={{ label: 'Choose a folder', run: () => folders.choose() }}>
          Choose one to list, search and preview its files. Nothing in it is changed.
        </Notice>
      )}
      <Workers />
    </>
  )
}
