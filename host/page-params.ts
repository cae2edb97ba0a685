import { z } from 'zod'
import { LOG_LEVELS } from '../shared/base/log.js'
import type { HostOps } from '../shared/protocol/control.js'
import { MAX_NAME_LENGTH } from '../shared/protocol/frames.js'

const Name = z.string().max(MAX_NAME_LENGTH)
const Milliseconds = z.union([z.number().nonnegative(), z.literal(Infinity)])
const Priority = z.custom<number>((value) => typeof value === 'number' && !Number.isNaN(value))
const Names = z.union([Name, z.array(Name).max(10_000)]).optional()
const Patterns = z.array(z.array(Name).max(32)).max(10_000)

const MemberInfo = z.object({
  kind: z.enum(['method', 'stream', 'channel', 'event']),
  timeoutMs: Milliseconds.optional(),
})

const Rules = z.object({
  call: z.map(Name, z.union([z.literal(true), z.set(Name)])),
  serve: z.set(Name),
  publish: Patterns,
  subscribe: Patterns,
})

/** The operations that a page may ask for, and what it may send with each. */
export const PAGE_PARAMS: { readonly [Op in keyof HostOps]?: z.ZodType } = {
  resolve: z.object({
    address: Name,
    method: Name,
    spelled: Name.optional(),
    target: Name.optional(),
    seen: z.boolean(),
  }),
  link: z.object({ peer: Name }),
  claim: z.object({
    address: Name,
    name: Name,
    members: z.map(Name, MemberInfo).optional(),
    needs: z.array(Name).max(1000),
  }),
  turn: z.object({ address: Name }),
  up: z.object({ address: Name }),
  release: z.object({ address: Name, error: z.unknown().optional() }),
  queue: z.object({ ticket: z.int(), address: Name, method: Name, priority: Priority }),
  leave: z.object({ ticket: z.int() }),
  adopt: z.object({ rules: Rules, name: Name.optional() }),
  disown: z.object({ peer: Name }),
  discover: z.undefined(),
  traced: z.undefined(),
  log: z.object({
    level: z.enum(LOG_LEVELS),
    scope: z.string().optional(),
    text: z.string(),
    dropped: z.int().nonnegative(),
  }),
}

export const PublishParams = z.object({
  service: Name.optional(),
  to: Names,
  first: Names,
  except: Names,
  includeSource: z.boolean().optional(),
  wait: z.boolean().optional(),
  timeoutMs: Milliseconds.optional(),
  retain: z.boolean().optional(),
  correlationId: Name.optional(),
})

export const SubscribeParams = z.object({ service: Name.optional(), priority: Priority })

export const HealthReply = z.object({
  status: z.enum(['healthy', 'degraded', 'unhealthy']),
  message: z.string().optional(),
  details: z.unknown().optional(),
})
