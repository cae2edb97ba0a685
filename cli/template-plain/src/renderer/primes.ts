import type { Client } from 'portbus'
import type { primes } from '../shared/contracts.js'
import { element } from './element.js'

export function showPrimes(api: Client<typeof primes>): void {
  const count = element('count', HTMLButtonElement)
  const cancel = element('cancel', HTMLButtonElement)
  const bar = element('progress', HTMLProgressElement)
  const result = element('result', HTMLOutputElement)

  function show(text: string, done: number, { busy = false } = {}): void {
    result.value = text
    bar.value = done
    count.disabled = busy
    cancel.disabled = !busy
  }

  element('primes-form', HTMLFormElement).onsubmit = async (event) => {
    event.preventDefault()
    const limit = element('limit', HTMLInputElement).valueAsNumber
    const controller = new AbortController()
    const onProgress = (done: number): void => show('Counting…', done, { busy: true })
    cancel.onclick = () => controller.abort()
    onProgress(0)
    try {
      const found = await api.count({ limit }, { signal: controller.signal, onProgress })
      show(`Primes up to ${limit.toLocaleString('en')}: ${found.toLocaleString('en')}`, 1)
    } catch (error) {
      show(controller.signal.aborted ? 'Cancelled' : (error as Error).message, 0)
    }
  }
}
