import type { Task } from './contracts.js'

// The worker makes each edit for real, and a window makes the same one ahead of it.

type Edit = (list: readonly Task[]) => Task[]

export function withTask(task: Task): Edit {
  return (list) => [...list, task]
}

export function withDone(id: string, done: boolean): Edit {
  return (list) => list.map((task) => (task.id === id ? { ...task, done } : task))
}

export function without(id: string): Edit {
  return (list) => list.filter((task) => task.id !== id)
}
