import { useRetained } from 'portbus/react'
import { connect } from 'portbus/renderer'
import type { ReactNode } from 'react'
import { monitor } from '../shared/contracts.js'
import { count } from './ui/format.js'

const api = connect().use(monitor)

export function Workers(): ReactNode {
  const pool = useRetained(api.pool)
  if (!pool) return null

  return (
    <footer className="bar workers">
      <h2>Workers</h2>
      {pool.workers.map(({ pid, state }) => (
        <div key={pid} className={`worker ${state}`}>
          {pid} <span className="quiet">{state}</span>
          <button type="button" className="plain" aria-label={`Kill ${pid}`} onClick={() => api.kill({ pid })}>
            Kill
          </button>
        </div>
      ))}
      {pool.stopped && (
        <span className="failure" role="alert">
          They have stopped, and won't restart by themselves.
          <button type="button" className="plain" onClick={() => api.revive()}>
            Start them
          </button>
        </span>
      )}
      <span className="grow" />
      <span className="quiet">
        {pool.queued} queued · {count(pool.restarts, 'restart')}
      </span>
    </footer>
  )
}
