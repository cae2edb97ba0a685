// Large values in the shapes that apps send. Each has about `count` objects at its top.

export interface Row {
  id: number
  title: string
  done: boolean
  score: number
  owner: string
}

export interface TaggedRow extends Row {
  tags: string[]
}

export interface Issue {
  id: number
  title: string
  status: 'open' | 'closed' | 'draft'
  created: Date
  due?: Date | undefined
  note?: string | undefined
  parent: number | null
  author: { id: number; name: string }
}

export interface Folder {
  name: string
  size: number
  children: Folder[]
}

export type Message =
  | { type: 'text'; id: number; text: string; reactions: Record<string, number> }
  | { type: 'image'; id: number; url: string; size: [number, number] }

const STATUSES = ['open', 'closed', 'draft'] as const
const SENTENCES = ['Shall we meet at noon?', 'Größe und Maße folgen', '明天见,别忘了带文件', 'Done 🎉 thanks, all']
const FOLDER_CHILDREN = 4

function listOf<T>(at: (id: number) => T): (count: number) => T[] {
  return (count) => Array.from({ length: count }, (_, id) => at(id))
}

function rowAt(id: number): Row {
  return { id, title: `The title of note ${id}`, done: id % 2 === 0, score: id / 7, owner: `user-${id % 97}` }
}

function taggedRowAt(id: number): TaggedRow {
  return { ...rowAt(id), tags: Array.from({ length: id % 5 }, (_, index) => `tag-${(id + index) % 31}`) }
}

function issueAt(id: number): Issue {
  const created = Date.UTC(2024, 0) + id * 60_000
  return {
    id,
    title: `The title of issue ${id}`,
    status: STATUSES[id % STATUSES.length] as Issue['status'],
    created: new Date(created),
    ...(id % 3 === 0 && { due: new Date(created + 86_400_000) }),
    ...(id % 4 === 0 && { note: `A note on ${id}` }),
    parent: id % 5 === 0 ? null : id >> 2,
    author: { id: id % 97, name: `user-${id % 97}` },
  }
}

function treeOf(count: number): Folder {
  const folders = listOf((id): Folder => ({ name: `folder-${id}`, size: id * 13, children: [] }))(count)
  folders.slice(1).forEach((folder, index) => void folders[Math.floor(index / FOLDER_CHILDREN)]?.children.push(folder))
  return folders[0] as Folder
}

function messageAt(id: number): Message {
  if (id % 4 === 0) return { type: 'image', id, url: `app://images/${id}.png`, size: [640 + (id % 9), 480] }
  const text = `${SENTENCES[id % 7] ?? SENTENCES[0]} (${id})`
  return { type: 'text', id, text, reactions: id % 3 ? {} : { [`user-${id % 11}`]: id % 6 } }
}

export const MAKERS = {
  rows: listOf(rowAt),
  tagged: listOf(taggedRowAt),
  issues: listOf(issueAt),
  tree: treeOf,
  messages: listOf(messageAt),
}

export type Shape = keyof typeof MAKERS
export const SHAPES = Object.keys(MAKERS) as Shape[]

/** A table with two methods for each shape: `rows` gives that shape, and `rowsIn` takes it. */
export function methodsByShape<Give, Take>(
  give: (shape: Shape) => Give,
  take: (shape: Shape) => Take,
): Record<Shape, Give> & Record<`${Shape}In`, Take> {
  const entries = SHAPES.flatMap((shape) => [
    [shape, give(shape)],
    [`${shape}In`, take(shape)],
  ])
  return Object.fromEntries(entries)
}
