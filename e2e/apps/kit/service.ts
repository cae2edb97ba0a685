import { implement } from 'portbus'
import type { Place } from './contracts.js'

export function placeService(place: Place) {
  return implement(place, (service) => {
    let release = () => {}
    service.subscribe('held.by.service', () => {})
    return {
      greet: ({ name }, call) => (name === 'busy' ? call.fail('BUSY', { waitMs: 5 }) : `Hello, ${name}`),
      echo: (value) => value,
      hold: (_, { signal }) => new Promise((resolve) => signal.addEventListener('abort', resolve)),
      linger: () =>
        new Promise<void>((resolve) => {
          release = resolve
        }),
      release: () => release(),
      *count(upTo) {
        for (let number = 1; number <= upTo; number++) yield number
      },
      ring: (text) => service.emit.rang(text),
      ringAndKeep(text) {
        service.emit.rang(text)
        service.emit.lastRang.for(text.length)(text)
      },
      async *double(_, call) {
        for await (const number of call.incoming) yield number * 2
      },
    }
  })
}
