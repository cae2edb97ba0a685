/**
 * Takes the output of a schema's steps: a `TapeWriter` for a value that is about to leave, and a `Builder` for one that
 * is wanted here. `field` and `item` come after the value that they name.
 */
export interface Sink<Fields = unknown, Items = unknown> {
  readonly position: number
  /** Forgets what was written from `position` on: an option of a union that didn't fit. */
  rewind(position: number): void
  string(value: string): void
  number(value: number): void
  /** A value that the schema leaves as it is, or that its library has made. */
  value(value: unknown): void
  openObject(): Fields
  field(fields: Fields, key: string): Fields
  /** `position` is the sink's from before `openObject`. */
  closeObject(fields: Fields, position: number): void
  openArray(length: number): Items
  item(items: Items, index: number): void
  closeArray(items: Items): void
  /** Freezes the last value. */
  freeze(): void
}

/** Builds the value itself. */
export class Builder implements Sink<Record<string, unknown>, unknown[]> {
  readonly position = 0
  last: unknown

  rewind(): void {}

  string(value: string): void {
    this.last = value
  }

  number(value: number): void {
    this.last = value
  }

  value(value: unknown): void {
    this.last = value
  }

  openObject(): Record<string, unknown> {
    return {}
  }

  field(fields: Record<string, unknown>, key: string): Record<string, unknown> {
    fields[key] = this.last
    return fields
  }

  closeObject(fields: Record<string, unknown>): void {
    this.last = fields
  }

  openArray(length: number): unknown[] {
    return new Array(length)
  }

  item(items: unknown[], index: number): void {
    items[index] = this.last
  }

  closeArray(items: unknown[]): void {
    this.last = items
  }

  freeze(): void {
    Object.freeze(this.last)
  }
}
