import type { Board, Row } from './work.js'

export const ENTRANTS = ['portbus', 'zubridge', 'electron-redux', 'retained'] as const
export type Entrant = (typeof ENTRANTS)[number]

export type Action =
  | { type: 'fill'; rows: Row[]; text: string }
  | { type: 'toggle' | 'remove' | 'move'; at: number }
  | { type: 'insert'; row: Row }
  | { type: 'append'; text: string }
  | { type: 'count' }

export const EMPTY: Board = { rows: [], text: '', serial: 0 }

function changesOf({ rows, text }: Board, action: Action): Partial<Board> | undefined {
  switch (action.type) {
    case 'fill':
      return { rows: action.rows, text: action.text }
    case 'toggle':
      return { rows: rows.map((row, index) => (index === action.at ? { ...row, done: !row.done } : row)) }
    case 'insert':
      return { rows: [action.row, ...rows] }
    case 'remove':
      return { rows: rows.filter((_, index) => index !== action.at) }
    case 'move':
      return { rows: [rows[action.at] as Row, ...rows.filter((_, index) => index !== action.at)] }
    case 'append':
      return { text: text + action.text }
    case 'count':
      return {}
    default:
      return undefined
  }
}

/** Every entrant makes its next state with this. `serial` tells a page which change it has. */
export function reduce(board: Board = EMPTY, action: Action): Board {
  const changes = changesOf(board, action)
  return changes ? { ...board, ...changes, serial: board.serial + 1 } : board
}

/** electron-redux forwards only actions of this shape. */
export function reduceWrapped(board: Board | undefined, { payload }: { type: string; payload?: Action }): Board {
  return payload ? reduce(board, payload) : (board ?? EMPTY)
}
