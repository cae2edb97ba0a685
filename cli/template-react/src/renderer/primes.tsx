import { connect } from 'portbus/renderer'
import { type JSX, useState } from 'react'
import { primes } from '../shared/contracts.js'

const api = connect().use(primes)

interface Count {
  text: string
  /** From 0 to 1. */
  done: number
  /** Set while it runs. */
  cancel?: () => void
}

export function Primes(): JSX.Element {
  const [limit, setLimit] = useState('10000000')
  const [{ text, done, cancel }, show] = useState<Count>({ text: '', done: 0 })

  async function count(limit: number): Promise<void> {
    const controller = new AbortController()
    const onProgress = (done: number): void => show({ text: 'Counting…', done, cancel: () => controller.abort() })
    onProgress(0)
    try {
      const found = await api.count({ limit }, { signal: controller.signal, onProgress })
      show({ text: `Primes up to ${limit.toLocaleString('en')}: ${found.toLocaleString('en')}`, done: 1 })
    } catch (error) {
      show({ text: controller.signal.aborted ? 'Cancelled' : (error as Error).message, done: 0 })
    }
  }

  return (
    <section aria-labelledby="primes-title">
      <h2 id="primes-title">
        Primes <small>worker</small>
      </h2>
      <p>A worker counts, so nothing waits for it.</p>
      <form
        onSubmit={(event) => {
          event.preventDefault()
          void count(Number(limit))
        }}
      >
        <input
          aria-label="Limit"
          type="number"
          min={2}
          max={1_000_000_000}
          required
          value={limit}
          onChange={(event) => setLimit(event.target.value)}
        />
        <button type="submit" disabled={cancel !== undefined}>
          Count
        </button>
        <button type="button" disabled={!cancel} onClick={cancel}>
          Cancel
        </button>
      </form>
      <progress aria-label="Progress" value={done} />
      <output>{text}</output>
    </section>
  )
}
