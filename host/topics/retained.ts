import { pastLimit } from '../../shared/base/bus-error.js'
import type { Environment } from '../../shared/protocol/environment.js'
import { RetainedIndex } from './retained-index.js'
import type { Message, Subscriber } from './subscriber.js'

export interface RetainedMessage extends Message {
  readonly parts: string[]
  /** With the options that are kept beside it. */
  readonly bytes: number
  readonly isFor: (subscriber: Subscriber) => boolean
}

/** The last retained message of each topic, oldest first. */
export class Retained {
  private readonly messages = new Map<string, RetainedMessage>()
  private readonly index = new RetainedIndex<RetainedMessage>()
  private bytes = 0

  constructor(private readonly env: Environment) {}

  /** Throws past a limit, and then keeps what it had. */
  keep(topic: string, message: RetainedMessage): void {
    const { limits, dropped } = this.env
    const earlier = this.messages.get(topic)
    const clears = message.value === undefined
    const bytes = this.bytes - (earlier?.bytes ?? 0) + (clears ? 0 : message.bytes)
    const isTooMany = !earlier && !clears && this.messages.size >= limits.maxRetainedTopics
    if (isTooMany || bytes > limits.maxRetainedBytes) {
      const limit = isTooMany ? 'maxRetainedTopics' : 'maxRetainedBytes'
      dropped.retained++
      throw pastLimit('OVERLOADED', `${topic} was not published: what is retained`, limit, limits[limit])
    }
    this.bytes = bytes
    this.messages.delete(topic)
    if (earlier) this.index.delete(earlier)
    if (clears) return
    this.messages.set(topic, message)
    this.index.add(message)
  }

  matching(pattern: string[]): RetainedMessage[] {
    if (pattern.some((part) => part.startsWith('*'))) return this.index.matching(pattern)
    const message = this.messages.get(pattern.join('.'))
    return message ? [message] : []
  }
}
