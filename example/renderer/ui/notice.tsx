import { isError } from 'portbus'
import type { ReactNode } from 'react'

interface NoticeProps {
  title: string
  children?: ReactNode
  role?: 'alert'
  action?: { label: string; run(): unknown }
}

export function Notice({ title, children, role, action }: NoticeProps): ReactNode {
  return (
    <div className="notice" role={role}>
      <h2>{title}</h2>
      <p>{children}</p>
      {action && (
        <button type="button" className="primary" onClick={() => action.run()}>
          {action.label}
        </button>
      )}
    </div>
  )
}

export function Failure({ title, error, retry }: { title: string; error: unknown; retry(): void }): ReactNode {
  return (
    <Notice role="alert" title={title} action={{ label: 'Try again', run: retry }}>
      {isError(error, 'PEER_GONE') ? 'The process that was doing the work has ended.' : (error as Error).message}
    </Notice>
  )
}
