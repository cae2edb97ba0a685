import type { Job } from '../../contract/contract.js'
import { CALL, SUBSCRIBE } from '../../protocol/frames.js'
import type { MemberKind } from '../../rpc/member-kind.js'
import { jobClient } from './client.js'
import { ServedJob } from './served-job.js'

/** Work that outlives its caller. */
export const jobKind: MemberKind<Job> = {
  exchanges: [CALL, SUBSCRIBE],
  isLive: true,
  client: jobClient,
  serve: (member, name, owner) => new ServedJob(name, member, owner),
}
