import type { JSX } from 'react'
import { Notes } from './notes.js'
import { Primes } from './primes.js'

export function App(): JSX.Element {
  return (
    <>
      <header>
        <h1>Three processes, one bus</h1>
        <p>
          This window calls main and a worker in the same way. Start in <code>src/shared/contracts.ts</code>.
        </p>
      </header>
      <main>
        <Notes />
        <Primes />
      </main>
    </>
  )
}
