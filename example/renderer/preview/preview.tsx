import { isError } from 'portbus'
import { useStream } from 'portbus/react'
import { connect } from 'portbus/renderer'
import { file } from 'portbus/services'
import type { ReactNode } from 'react'
import { MAX_TEXT_BYTES, type Selection } from '../../shared/contracts.js'
import { bytes } from '../ui/format.js'
import { Failure, Notice } from '../ui/notice.js'
import { Text } from './text.js'

const files = connect().use(file)

type Version = { size: number; text: string } | { size?: number; problem: string }

async function read(path: string): Promise<Version> {
  const { size } = await files.stat({ path })
  if (size > MAX_TEXT_BYTES) return { size, problem: 'This file is too large to preview' }
  try {
    const { content } = await files.readFile({ path })
    return content ? { size, text: content } : { size, problem: 'This file is empty' }
  } catch (error) {
    if (isError(error, file.readFile, 'BAD_ENCODING')) return { size, problem: 'This file is not Unicode text' }
    if (isError(error, file.readFile, 'FILE_NOT_FOUND')) return { problem: 'This file was deleted' }
    throw error
  }
}

/** The file now, since a watch begins with `ready`, and again after each change. */
async function* versions(path: string, signal: AbortSignal): AsyncGenerator<Version> {
  for await (const _change of files.watch({ path }, { signal })) yield read(path)
}

export function Preview({ file: { path, name }, line, query }: Selection): ReactNode {
  const { items, status, error, restart } = useStream((signal) => versions(path, signal), [path], { keep: 1 })
  const version = status === 'error' ? undefined : items[0]

  return (
    <section className="preview" aria-label="Preview">
      <header className="bar">
        <h2 className="clip grow">{name}</h2>
        {version?.size !== undefined && <span className="quiet">{bytes(version.size)} · watching</span>}
      </header>
      {status === 'error' && <Failure title="This file can't be shown" error={error} retry={restart} />}
      {version &&
        ('text' in version ? (
          <Text text={version.text} line={line} query={query} />
        ) : (
          <Notice title={version.problem} />
        ))}
    </section>
  )
}
