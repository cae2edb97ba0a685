import { implement, type Service } from 'portbus'
import type { Host } from 'portbus/main'
import { account, type Role, type Team, type User } from '../shared/contracts.js'

const TEAMS: Record<Role, Team[]> = {
  Designer: ['Design'],
  'Support agent': ['Support'],
  Manager: ['Design', 'Support'],
}

export function userWith(role: Role): User {
  return { role, teams: TEAMS[role] }
}

export function accountService(host: Host): Service<typeof account> {
  return implement(account, {
    // A live query runs again whenever its window's context changes.
    me: (_, call) => call.context ?? null,
    // Anyone may take any role here. A real app checks a password or a token first.
    signIn: (role, call) => host.attachmentOf(call.peer)?.setContext(userWith(role)),
    signOut: (_, call) => host.attachmentOf(call.peer)?.setContext(undefined),
  })
}
