/** The objects that a writer has met, each with the place of its op. Most values share none, and a Set is cheaper than a Map. */
export class Seen {
  private readonly objects = new Set<object>()
  private readonly positions: number[] = []
  /** Takes over at the first object that is met twice. */
  private byObject: Map<object, number> | undefined

  /** Gives the object's earlier place, or notes this one and gives -1. */
  meet(object: object, position: number): number {
    if (!this.byObject) {
      if (this.objects.add(object).size > this.positions.length) {
        this.positions.push(position)
        return -1
      }
      this.byObject = new Map([...this.objects].map((each, index) => [each, this.positions[index] as number]))
    }
    const earlier = this.byObject.get(object)
    if (earlier === undefined) this.byObject.set(object, position)
    return earlier ?? -1
  }
}
