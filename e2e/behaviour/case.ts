import { expect } from 'chai'
import { BusError, type Client, type Peer } from 'portbus'
import type { Site, subjectAt } from './subject.js'

export interface Context {
  readonly peer: Peer
  readonly site: Site
  readonly subject: ReturnType<typeof subjectAt>
  readonly api: Client<ReturnType<typeof subjectAt>>
  /** This run's page of the journal. */
  readonly key: string
  /** What handlers have noted, once there are at least `count` entries. */
  notes(count: number, key?: string): Promise<unknown[]>
  /** Lets a handler that waits to be told go on. */
  tell(): Promise<unknown>
}

export type Case = ((context: Context) => Promise<void>) & { needsOneProcess?: boolean; needsPage?: boolean }
export type Cases = Record<string, Case>

/** Marks a promise that pools are exempt from, or a case that reads the state of the process that served it. */
export function inOneProcess(run: Case): Case {
  return Object.assign(run, { needsOneProcess: true })
}

export function rejectionOf(promise: Promise<unknown>) {
  return promise.then(
    () => expect.fail('It resolved.'),
    (error) => error,
  )
}

/** Asserts that it rejects with a `BusError` of this code, and returns that. */
export async function failure(promise: Promise<unknown>, code: string, text = '') {
  const error = await rejectionOf(promise)
  expect(error).instanceOf(BusError).and.instanceOf(Error)
  expect(error.code, error.message).equal(code)
  expect(error.message).include(text)
  return error
}

/** Reads to the end. With `into`, the items before a failure are kept. */
export async function readAll(items: AsyncIterable<unknown>, into: unknown[] = []) {
  for await (const item of items) into.push(item)
  return into
}

export const range = (length: number) => Array.from({ length }, (_, index) => index)

export async function until(condition: () => unknown) {
  while (!(await condition())) await new Promise((resolve) => setTimeout(resolve, 2))
}
