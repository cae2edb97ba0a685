import { isError } from 'portbus'
import { connect } from 'portbus/renderer'
import { useCallback, useEffect, useRef, useState } from 'react'
import { finder } from '../../shared/contracts.js'
import { count } from '../ui/format.js'
import type { Results } from './results.js'

const api = connect().use(finder)

type State = Omit<Results, 'cancel' | 'restart'>
const STARTING: State = { status: 'streaming', hits: [], summary: 'Listing…' }

/** One call, with progress and a way to cancel it. */
export function useListing(): Results {
  const [state, setState] = useState(STARTING)
  const running = useRef<AbortController>(null)

  const restart = useCallback(async (): Promise<void> => {
    running.current?.abort()
    const controller = new AbortController()
    running.current = controller
    setState(STARTING)
    try {
      const { files, total } = await api.list(null, {
        signal: controller.signal,
        onProgress: ({ found }) => setState({ ...STARTING, summary: `Found ${count(found, 'file')}…` }),
      })
      const summary = `${files.length < total ? `The first ${files.length.toLocaleString('en')} of ` : ''}${count(total, 'file')}`
      setState({ status: 'done', hits: files.map((file) => ({ ...file, lines: [] })), summary, seen: total })
    } catch (error) {
      if (running.current !== controller) return
      setState({ status: isError(error, 'CANCELLED') ? 'cancelled' : 'error', error, hits: [], summary: '' })
    }
  }, [])

  useEffect(() => {
    restart()
    return () => running.current?.abort()
  }, [restart])

  return { ...state, restart, cancel: () => running.current?.abort() }
}
