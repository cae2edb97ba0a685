import { useLive } from 'portbus/react'
import type { ReactNode } from 'react'
import { Role } from '../shared/contracts.js'
import { api } from './api.js'
import { Report } from './report.js'
import { TaskList } from './task-list.js'

export function App(): ReactNode {
  const { value: me } = useLive(api.account.me)
  return (
    <>
      <header>
        <h1>Team tasks</h1>
        {me && (
          <>
            <span className="badge">{me.role}</span>
            <button type="button" className="plain" onClick={() => api.account.signOut()}>
              Sign out
            </button>
          </>
        )}
      </header>
      <main>
        {me === null && <SignIn />}
        {me?.teams.map((team) => (
          <section key={team} className="card" aria-label={team}>
            <TaskList team={team} />
            <Report team={team} />
          </section>
        ))}
      </main>
      <footer>
        <button type="button" onClick={() => location.reload()}>
          Reload
        </button>
        <button type="button" onClick={() => api.demo.killWorker()}>
          Kill the worker
        </button>
        <button type="button" className="plain" onClick={() => api.demo.openInspector()}>
          Inspector
        </button>
      </footer>
    </>
  )
}

function SignIn(): ReactNode {
  return (
    <section className="card sign-in">
      <h2>Sign in</h2>
      <p className="quiet">Each window has its own user, and sees only that user's teams.</p>
      {Role.options.map((role) => (
        <button key={role} type="button" onClick={() => api.account.signIn(role)}>
          {role}
        </button>
      ))}
    </section>
  )
}
