import { useRetained } from 'portbus/react'
import type { ReactNode } from 'react'
import { selected } from '../../shared/contracts.js'
import { Notice } from '../ui/notice.js'
import { Preview } from './preview.js'

export function FollowedPreview(): ReactNode {
  const selection = useRetained(selected)
  if (selection) return <Preview {...selection} />
  return <Notice title="Following the main window">Pick a file there, and it shows here too.</Notice>
}
