import { ProtocolError } from '../base/bus-error.js'

export interface CreditWindow {
  readonly items: number
  readonly bytes: number
}

/** The writer's side of flow control: what it has sent that the reader hasn't taken. */
export class Credit {
  private items = 0
  private bytes = 0

  constructor(private readonly window: () => CreditWindow) {}

  get available(): boolean {
    const { items, bytes } = this.window()
    return this.items < items && this.bytes < bytes
  }

  spend(bytes: number): void {
    this.items++
    this.bytes += bytes
  }

  refund(items: number, bytes: number): void {
    this.items = Math.max(0, this.items - items)
    this.bytes = this.items === 0 ? 0 : Math.max(0, this.bytes - bytes)
  }
}

/** The reader's side: holds the writer to the window, and returns credit half a window at a time. */
export class ReceiveWindow {
  private heldItems = 0
  private heldBytes = 0
  private owedItems = 0
  private owedBytes = 0

  constructor(
    private readonly window: () => CreditWindow,
    private readonly refund: (items: number, bytes: number) => void,
  ) {}

  arrived(bytes: number): void {
    const window = this.window()
    // The two ends measure a value apart, so bytes get some slack.
    if (this.heldItems >= window.items || this.heldBytes >= window.bytes * 4)
      throw new ProtocolError('items without credit')
    this.heldItems++
    this.heldBytes += bytes
  }

  /** With `returnsNow`, what is owed goes back however little it is. */
  taken(bytes: number, returnsNow = false): void {
    const window = this.window()
    this.heldItems--
    this.heldBytes -= bytes
    this.owedItems++
    this.owedBytes += bytes
    if (!returnsNow && this.owedItems * 2 < window.items && this.owedBytes * 2 < window.bytes) return
    this.refund(this.owedItems, Number.isSafeInteger(this.owedBytes) ? Math.max(0, this.owedBytes) : 0)
    this.owedItems = this.owedBytes = 0
  }
}
