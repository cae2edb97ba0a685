import { type Access, FULL_ACCESS, type Rules } from './access.js'
import type { Address } from './address.js'

/** Captured `ipcMain` channels are named 'ipc.channel' in grants and traces. */
export const IPC_NAMESPACE = 'ipc'
export const IPC_ADDRESS: Address = 'ipc:0'

/** Where a grant's `call` keeps channels. It is no address that can be called, so '*' doesn't cover it. */
const CHANNELS: Address = '$channels'
const PREFIX = 'ipc.'

export function channelLabel(channel: string): string {
  return PREFIX + channel
}

/** Adds an entry of a grant's `call` if it names a channel, and returns whether it does. */
export function addChannel(call: Rules['call'], entry: unknown): boolean {
  if (typeof entry !== 'string' || !entry.startsWith(PREFIX)) return false
  const channel = entry.slice(PREFIX.length)
  const granted = call.get(CHANNELS) ?? new Set<string>()
  call.set(CHANNELS, granted === true || channel === '*' || granted.add(channel))
  return true
}

export function mayUseChannel(access: Access, channel: string): boolean {
  if (access === FULL_ACCESS) return false
  const granted = access[0].call.get(CHANNELS)
  return granted === true || granted?.has(channel) === true
}
