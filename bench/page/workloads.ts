import type { Ballast, Client, PoolSize } from '../contenders/contender.js'
import { check, checkBytes, checkLarge, checkNote, handlers, isTickAt, queryFor } from '../work/data.js'
import type { Shape } from '../work/shapes.js'

/** The timed work, the same for every contender. Times are in milliseconds. */
export interface Workloads {
  /** From the start of navigation. */
  firstReply(): number
  /** Gives each call's time. */
  oneAtATime(method: 'get' | 'getFromUtility', count: number): Promise<number[]>
  bursts(count: number, times: number, method?: 'get' | 'getGuarded'): Promise<number>
  /** Until main has handled them all. */
  sends(count: number): Promise<number>
  loops(callers: number, count: number): Promise<number>
  loopsBeside(ballast: Ballast, callers: number, count: number): Promise<number>
  /** Gives each call's time. */
  fetch(shape: Shape, count: number, times: number): Promise<number[]>
  upload(shape: Shape, count: number, times: number): Promise<number[]>
  bytes(method: 'bytes' | 'streamBytes', size: number): Promise<number>
  pool(size: PoolSize, jobs: number, n: number): Promise<number>
  listen(): Promise<unknown>
  /** Resolves once `count` more ticks have come, in order. */
  ticks(count: number): Promise<void>
}

async function timed<T>(work: () => Promise<T>): Promise<[ms: number, result: T]> {
  const start = performance.now()
  const result = await work()
  return [performance.now() - start, result]
}

function tickWorkloads(client: Client): Pick<Workloads, 'listen' | 'ticks'> {
  let received = 0
  let wrong = 0
  let awaited: { count: number; resolve: () => void } | undefined
  return {
    listen: () =>
      client.onTick((tick) => {
        if (!isTickAt(tick, received)) wrong++
        if (++received === awaited?.count) awaited.resolve()
      }),
    async ticks(count) {
      received = 0
      await new Promise<void>((resolve) => {
        awaited = { count, resolve }
      })
      check(wrong === 0, 'An event')
    },
  }
}

export async function createWorkloads(client: Required<Client>): Promise<Workloads> {
  checkNote(await client.get(queryFor(0)), 0)
  const firstReply = performance.now()

  const loops: Workloads['loops'] = async (callers, count) => {
    let started = 0
    const loop = async (): Promise<void> => {
      while (started < count) {
        const id = started++
        checkNote(await client.get(queryFor(id)), id)
      }
    }
    const [ms] = await timed(() => Promise.all(Array.from({ length: callers }, loop)))
    return ms
  }

  return {
    ...tickWorkloads(client),
    firstReply: () => firstReply,
    loops,
    async oneAtATime(method, count) {
      const times: number[] = []
      let last = performance.now()
      for (let id = 0; id < count; id++) {
        checkNote(await client[method](queryFor(id)), id)
        const now = performance.now()
        times.push(now - last)
        last = now
      }
      return times
    },
    async bursts(count, times, method = 'get') {
      const queries = Array.from({ length: count }, (_, id) => queryFor(id))
      let total = 0
      for (let burst = 0; burst < times; burst++) {
        const [ms, notes] = await timed(() => Promise.all(queries.map((query) => client[method](query))))
        notes.forEach(checkNote)
        total += ms
      }
      return total
    },
    async sends(count) {
      const [ms, counted] = await timed(() => {
        for (let id = 0; id < count; id++) client.send(queryFor(id))
        return client.takeCount()
      })
      check(counted === count, 'The count of messages')
      return ms
    },
    async loopsBeside(ballast, callers, count) {
      const end = await client.addBallast(ballast)
      // The first pass takes the garbage collections that the set-up has made due.
      await loops(callers, count)
      const ms = await loops(callers, count)
      await end()
      return ms
    },
    async fetch(shape, count, times) {
      const all: number[] = []
      while (all.length < times) {
        const [ms, value] = await timed(() => client.fetch(shape, count))
        checkLarge(value, shape, count)
        all.push(ms)
      }
      return all
    },
    async upload(shape, count, times) {
      const value = handlers[shape](count)
      const all: number[] = []
      while (all.length < times) all.push((await timed(() => client.upload(shape, value)))[0])
      return all
    },
    async bytes(method, size) {
      const [ms, bytes] = await timed(() => client[method](size))
      checkBytes(bytes, size)
      return ms
    },
    async pool(size, jobs, n) {
      const [ms, results] = await timed(() =>
        Promise.all(Array.from({ length: jobs }, () => client.fibInPool(size, n))),
      )
      const expected = handlers.fib(n)
      check(
        results.every((result) => result === expected),
        'A job’s result',
      )
      return ms
    },
  }
}
