import { noop } from '../../shared/base/async.js'
import { beat } from '../../shared/base/beat.js'
import type { Environment } from '../../shared/protocol/environment.js'
import type { PeerSession } from '../state/records.js'

/** A hung process says nothing, so only a wait can tell. It is counted in beats, of which a sleep costs just one. */
const BEATS_TO_HANG = 5

interface HangWatchDeps {
  readonly env: Environment
  readonly main: PeerSession
  /** Whether the process has said that it has work under `waitUntil`. */
  hasWork(): boolean
}

/** Whether some caller still waits for a call that could be what keeps the process busy. */
async function isAwaited(
  { env, main }: HangWatchDeps,
  session: PeerSession,
  silentMs: number,
  beatMs: number,
): Promise<boolean> {
  const { clock, limits } = env
  // A stream has no deadline, and a frozen page can't answer, so these excuse a silence only for so long.
  const isEarly = silentMs < limits.timeoutMs
  const question = { peer: session.info.id, olderThanMs: silentMs - beatMs, streams: isEarly }
  const answers = [main, ...session.callers].map(async (caller) => {
    const answer = caller.ask('awaits', question).catch(() => false)
    return (await clock.within(beatMs, answer)) ? (await answer) === true : isEarly
  })
  return (await Promise.all(answers)).includes(true)
}

/** A hang is a silence of `hangMs` that no waiting call explains. Returns what ends the watch. */
export function watchForHang(deps: HangWatchDeps, session: PeerSession, onHang: () => void): () => void {
  const { hangMs } = deps.env.limits
  if (hangMs === Infinity || hangMs === 0) return noop
  const beatMs = hangMs / BEATS_TO_HANG
  let silence: { beats: number; wasBusy: boolean } | undefined
  return beat(beatMs, async () => {
    if (!silence) {
      silence = { beats: 0, wasBusy: false }
      await session.ask('ping', undefined).catch(noop)
      silence = undefined
      return
    }
    const current = silence
    if (++current.beats < BEATS_TO_HANG) return
    const isBusy = deps.hasWork() || (await isAwaited(deps, session, current.beats * beatMs, beatMs))
    // A reply may just have ended the wait, with the ping's own right behind it.
    if (!isBusy && !current.wasBusy && silence === current) onHang()
    current.wasBusy = isBusy
  })
}
