import type { Method } from '../work/data.js'

export type Request = [id: number, method: Method, params: unknown]
export type Reply = [id: number, result: unknown]

export interface Caller {
  call<Result>(method: Method, params: unknown): Promise<Result>
  receive(reply: Reply): void
}

/** The least that makes calls out of messages: an id and a table. */
export function bareCaller(post: (request: Request) => void): Caller {
  const waiting = new Map<number, (result: never) => void>()
  let lastId = 0
  return {
    call: (method, params) =>
      new Promise((resolve) => {
        waiting.set(++lastId, resolve)
        post([lastId, method, params])
      }),
    receive([id, result]) {
      waiting.get(id)?.(result as never)
      waiting.delete(id)
    },
  }
}
