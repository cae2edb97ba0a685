const MAX_LINE_LENGTH = 65_536
/** A process that it started may hold the pipe open after it has gone. */
const TAIL_MS = 200

/** Reads a process's stdout or stderr by lines. Returns what collects the rest, once the process has exited. */
export function readLines(stream: NodeJS.ReadableStream | null, onLine: (line: string) => void): () => Promise<void> {
  if (!stream) return async () => {}
  let partial = ''
  let hasEnded = false
  const onData = (text: string): void => {
    const lines = (partial + text).split(/\r?\n/)
    partial = lines.pop() as string
    if (partial.length > MAX_LINE_LENGTH) {
      lines.push(partial)
      partial = ''
    }
    for (const line of lines) if (line !== '') onLine(line)
  }
  stream.setEncoding('utf8')
  stream.on('data', onData).on('end', () => {
    hasEnded = true
  })
  return async () => {
    // Electron takes the listeners off right after `exit`.
    await Promise.resolve()
    if (!hasEnded) {
      await new Promise<void>((resolve) => {
        setTimeout(resolve, TAIL_MS)
        stream.off('data', onData).on('data', onData).on('end', resolve).resume()
      })
    }
    onData('\n')
  }
}
