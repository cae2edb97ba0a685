/**
 * Calls `onBeat` about every `ms` without keeping the process alive. However long the machine sleeps, that is one
 * beat, so counting beats counts time awake. Returns what stops it.
 */
export function beat(ms: number, onBeat: () => void): () => void {
  let timer: ReturnType<typeof setTimeout> | undefined
  const arm = (): void => {
    timer = setTimeout(tick, Math.min(ms, 2 ** 31 - 1))
    ;(timer as { unref?(): void }).unref?.()
  }
  const tick = (): void => {
    arm()
    onBeat()
  }
  arm()
  return () => clearTimeout(timer)
}
