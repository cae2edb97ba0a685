import { useLive } from 'portbus/react'
import type { ReactNode } from 'react'
import type { Team } from '../shared/contracts.js'
import { api } from './api.js'

const { write } = api.reports

export function Report({ team }: { team: Team }): ReactNode {
  // The run belongs to no window, so any of the team's can follow it, also after a reload.
  const { value: run } = useLive(write.for(team))
  const isGoing = run?.status === 'queued' || run?.status === 'running'

  return (
    <div className="report">
      <div className="heading">
        <h3>Weekly report</h3>
        {run && (
          <span role="status" className={`status ${run.status}`}>
            {run.status}
          </span>
        )}
        {isGoing ? (
          <button type="button" onClick={() => write.cancel(team)}>
            Stop
          </button>
        ) : (
          <button type="button" className="primary" onClick={() => write.start(team, { id: team })}>
            Write
          </button>
        )}
      </div>
      {run ? (
        <p className={`text ${run.status}`}>{run.state.text}</p>
      ) : (
        <p className="quiet">Start one, then reload the window or kill the worker. The report goes on.</p>
      )}
      {run?.error && <p role="alert">{run.error.message}</p>}
    </div>
  )
}
