import type { WebContents } from 'electron'
import { checkName } from '../../host/sessions/sessions.js'
import { BusError, badParams } from '../../shared/base/bus-error.js'
import { isObject } from '../../shared/base/collections.js'
import type { PeerInfo } from '../../shared/contract/peer-info.js'
import type { PathGrants } from '../paths/path-grants.js'
import { AttachedWindow, type AttachOptions, type WindowDeps } from './attachment.js'
import type { Origins } from './origins.js'
import { switchboard } from './switchboard.js'

/** A `BrowserWindow`, a `WebContentsView` or a `webContents`. */
export type Attachable = WebContents | { readonly webContents: WebContents }

function contentsOf(target: unknown): WebContents | undefined {
  try {
    const contents = (isObject(target) && 'webContents' in target ? target.webContents : target) as WebContents
    return typeof contents.send === 'function' && !contents.isDestroyed() ? contents : undefined
  } catch {
    // A destroyed window throws on every property.
    return undefined
  }
}

/** A host's attached windows. */
export class Windows {
  private readonly byName = new Map<string, AttachedWindow>()
  /** Kept after a window closes, so that a call to it can say so. */
  private readonly names = new WeakMap<object, string>()
  private readonly targets = new WeakMap<AttachedWindow, Attachable>()
  private lastNumber = 0

  constructor(
    private readonly deps: WindowDeps,
    private readonly ownOrigins: () => Origins,
    private readonly pathGrants: PathGrants,
  ) {}

  attach(target: Attachable, options: AttachOptions): AttachedWindow {
    const contents = contentsOf(target)
    if (!contents)
      throw badParams('attach takes a BrowserWindow, a WebContentsView or a webContents that is still open.')
    if (!isObject(options as unknown)) throw badParams('attach takes a grant, like { call: [notes] }.')
    if (switchboard().acceptors.has(contents)) {
      throw new BusError('CONFLICT', 'This window is attached already. Use update() on what attach returned.')
    }
    const name = options.name ?? this.deps.sessions.freeName(`window-${++this.lastNumber}`)
    checkName(name)
    // A closed window's `closed` event can come before its contents are destroyed, and open its successor.
    const holder = this.byName.get(name)
    if (holder && !contentsOf(this.targets.get(holder))) holder.onDestroyed()
    const attached = new AttachedWindow(this.deps, name, contents, options, this.ownOrigins(), this.pathGrants, () =>
      this.byName.delete(name),
    )
    this.targets.set(attached, target)
    this.byName.set(name, attached)
    this.names.set(target, name).set(contents, name)
    return attached
  }

  /** `undefined` for anything that is no window. */
  nameOf(target: unknown): string | undefined {
    if (!isObject(target)) return undefined
    const contents = contentsOf(target)
    const name = this.names.get(contents ?? target)
    if (name !== undefined || !contents) return name
    throw badParams('That window was never attached. Call host.attach(window, grant) first.')
  }

  /** The window of a page, or of its iframe or Web Worker. */
  of(peer: PeerInfo | string): AttachedWindow | undefined {
    const name = typeof peer === 'string' ? peer : peer?.kind === 'utility' ? undefined : peer?.name
    return this.byName.get(name?.split('/')[0] as string)
  }

  holding(contents: WebContents): AttachedWindow | undefined {
    const attached = this.byName.get(this.names.get(contents) as string)
    return attached?.contents === contents ? attached : undefined
  }

  /** Whether any attached window has `origin` in its `origins`. */
  lists(origin: string): boolean {
    return [...this.byName.values()].some((attached) => attached.lists(origin))
  }

  closeAll(reason: BusError): void {
    for (const attached of [...this.byName.values()]) void attached.close(reason)
  }
}
