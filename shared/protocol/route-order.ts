import { afterMicrotasks } from '../base/scheduling.js'

/** The route of messages that go by Electron's own IPC. A link's route is its number among its document's links. */
export const IPC_ROUTE = 0

/** How far a route has come: for Electron's IPC a count of messages, and for a link a count of marks. */
export type Position = readonly [route: number, count: number]

/** What a message on Electron's IPC carries: its number, and the position that it comes after if the route changed. */
export type Stamp = number | readonly [serial: number, ...after: Position]

/** What the order needs of a link. */
export interface RouteEnd {
  /** Marks the end of what it has sent, because another route is next. Returns the mark's count. */
  mark(): number
  /** Sends whatever it holds back, because the thread is about to block on an answer that waits for it. */
  flush(): void
}

/** What a link is given. These are plain functions, so that they can cross contextBridge. */
export interface Route {
  /** The link is about to send. Returns what the receiver must have handled first. */
  take(): Position | undefined
  /** The link has read a mark. */
  reach(count: number): void
  /** Whether the link must wait for this position. If so, `resume` is called once it may go on. */
  waits(route: number, count: number, resume: () => void): boolean
  /** The link's port has closed, so the document is probably gone, and what it has yet to deliver may be lost. */
  drain(): void
  close(): void
}

interface Wait {
  readonly after: Position | undefined
  readonly run: () => void
}

const TICK_MS = 250
/** For how many ticks in a row nothing may move before a message counts as lost. A blocked thread makes no ticks. */
const PATIENCE = 20
const PATIENCE_AT_THE_END = 2
const MAX_HELD = 500_000

/**
 * Keeps one order across the routes between a document and main: its links, and Electron's IPC. Each end has one.
 *
 * Only a change of route costs anything. The sender then names the position that the last route had come to, and the
 * receiver holds the new route until it has handled that much of the old one. A closed link holds nothing up.
 */
export class RouteOrder {
  private readonly ends = new Map<number, RouteEnd>()
  private lastRoute: number | undefined
  private sent = 0

  /** By open route. */
  private readonly reached = new Map<number, number>([[IPC_ROUTE, 0]])
  private highestRoute = IPC_ROUTE
  /** By serial. Replies and pushes travel apart, so they can arrive out of order even among themselves. */
  private readonly held = new Map<number, Wait>()
  private readonly waitingLinks = new Set<Wait>()
  private isStepping = false
  private isDraining = false
  private hasGivenUp = false
  private idleTicks = 0
  private timer: ReturnType<typeof setTimeout> | undefined

  /**
   * Goes last in each message. The getter runs once all before it has been serialized, so a value that can't be cloned
   * uses no number, for which the other end would wait.
   */
  readonly stamper: { readonly stamp: Stamp } = Object.defineProperty({} as { stamp: Stamp }, 'stamp', {
    enumerable: true,
    get: (): Stamp => {
      const after = this.take(IPC_ROUTE)
      return after ? [++this.sent, after[0], after[1]] : ++this.sent
    },
  })

  constructor(private readonly warn: (text: string) => void) {}

  get hasLinks(): boolean {
    return this.ends.size > 0
  }

  /** Routes are added in rising order. */
  add(route: number, end: RouteEnd): Route {
    this.ends.set(route, end)
    this.reached.set(route, 0)
    this.skipTo(route)
    this.isDraining = false
    return {
      take: () => this.take(route),
      reach: (count) => {
        if (this.reached.has(route)) this.reached.set(route, count)
        this.advance()
      },
      waits: (other, count, run) => {
        if (this.hasReached([other, count])) return false
        this.waitingLinks.add({ after: [other, count], run })
        this.watch()
        return true
      },
      drain: () => {
        this.isDraining = true
      },
      close: () => {
        this.ends.delete(route)
        this.reached.delete(route)
        this.advance()
      },
    }
  }

  /** No route up to this one is still to come. */
  skipTo(route: number): void {
    this.highestRoute = Math.max(this.highestRoute, route)
    this.advance()
  }

  flush(): void {
    for (const end of this.ends.values()) end.flush()
  }

  /** Runs `send`, which can throw after its stamp was taken. Then `fill` is given that stamp, to send in its place. */
  sendOrFill(send: (stamper: RouteOrder['stamper']) => void, fill: (stamper: RouteOrder['stamper']) => void): void {
    const { stamper } = this
    let taken: Stamp | undefined
    try {
      send({
        get stamp() {
          taken = stamper.stamp
          return taken
        },
      })
    } catch (error) {
      if (taken !== undefined) fill({ stamp: taken })
      throw error
    }
  }

  /** Runs `deliver` for a message that came by Electron's IPC: now, or in its turn. */
  receive(stamp: Stamp, deliver: () => void): void {
    const serial = typeof stamp === 'number' ? stamp : stamp[0]
    const after = typeof stamp === 'number' ? undefined : ([stamp[1], stamp[2]] as const)
    const next = this.delivered + 1
    if (serial < next) return deliver()
    if (serial === next && !this.isStepping && this.hasReached(after)) return this.deliver(serial, deliver)
    this.held.set(serial, { after, run: deliver })
    if (this.held.size >= MAX_HELD) this.giveUp()
    if (this.hasGivenUp) this.advance()
    else this.watch()
  }

  private get delivered(): number {
    return this.reached.get(IPC_ROUTE) as number
  }

  private get isWaiting(): boolean {
    return this.held.size > 0 || this.waitingLinks.size > 0
  }

  private take(route: number): Position | undefined {
    const { lastRoute } = this
    if (lastRoute === route) return undefined
    this.lastRoute = route
    const end = lastRoute === undefined ? undefined : this.ends.get(lastRoute)
    if (end) return [lastRoute as number, Number(end.mark())]
    return route === IPC_ROUTE || this.sent === 0 ? undefined : [IPC_ROUTE, this.sent]
  }

  private hasReached(position: Position | undefined): boolean {
    if (!position || this.hasGivenUp) return true
    const [route, count] = position
    const reached = this.reached.get(route)
    return reached === undefined ? !(route > this.highestRoute) : !(reached < count)
  }

  private deliver(serial: number, run: () => void): void {
    this.reached.set(IPC_ROUTE, serial)
    try {
      run()
    } finally {
      this.advance()
    }
  }

  /** What waits goes on only after the code that the last message has resumed, and outside its stack. */
  private advance(): void {
    this.idleTicks = 0
    if (this.isStepping || !this.isWaiting) return
    this.isStepping = true
    afterMicrotasks(this.step)
  }

  private readonly step = (): void => {
    this.isStepping = false
    for (const wait of this.waitingLinks) {
      if (!this.hasReached(wait.after)) continue
      this.waitingLinks.delete(wait)
      this.advance()
      return wait.run()
    }
    let serial = this.delivered + 1
    if (this.hasGivenUp && !this.held.has(serial)) serial = [...this.held.keys()].sort((a, b) => a - b)[0] ?? serial
    const message = this.held.get(serial)
    if (!message || !this.hasReached(message.after)) return
    this.held.delete(serial)
    this.deliver(serial, message.run)
  }

  private watch(): void {
    this.timer ??= setTimeout(this.tick, TICK_MS)
  }

  /** Electron drops a message that it can't read, and those of a document that is going, without a word. */
  private readonly tick = (): void => {
    this.timer = undefined
    if (!this.isWaiting || this.hasGivenUp) return
    if (++this.idleTicks < (this.isDraining ? PATIENCE_AT_THE_END : PATIENCE)) this.watch()
    else this.giveUp()
  }

  private giveUp(): void {
    if (!this.isDraining && !this.hasGivenUp)
      this.warn(
        'A message between this page and main never arrived. Its channels and typed calls now go in no one order.',
      )
    this.hasGivenUp = true
    this.advance()
  }
}
