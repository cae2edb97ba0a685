/** The keys that an object has had so far: a node in a tree of all the objects' keys. */
export class Shape {
  /** Its place in the tape's shapes, and the op of the first object that had it. */
  index = -1
  usedAt = 0
  /** Of all its keys together. */
  readonly length: number
  private last: Shape | undefined
  private others: Map<string, Shape> | undefined

  constructor(
    private readonly parent: Shape | undefined,
    private readonly key: string,
  ) {
    this.length = (parent?.length ?? 0) + key.length
  }

  with(key: string): Shape {
    const { last } = this
    return last !== undefined && last.key === key ? last : this.turnTo(key)
  }

  keys(): string[] {
    const keys: string[] = []
    for (let shape: Shape = this; shape.parent; shape = shape.parent) keys.push(shape.key)
    return keys.reverse()
  }

  private turnTo(key: string): Shape {
    if (this.last) this.others ??= new Map([[this.last.key, this.last]])
    let next = this.others?.get(key)
    if (!next) {
      next = new Shape(this, key)
      this.others?.set(key, next)
    }
    this.last = next
    return next
  }
}
