import { app, type WebContents, type WebFrameMain, webContents, webFrameMain } from 'electron'
import { entryOf } from '../../shared/base/collections.js'

/**
 * The URL that each frame's document was loaded from. `frame.url` also follows `pushState`, with which a `file:` page
 * can take any path, and so leave the app's folder or pass for a page in it.
 */
export class LoadedUrls {
  /** By `frameTreeNodeId`, which a frame keeps when its process changes. */
  private readonly urls = new WeakMap<WebContents, Map<number, string>>()

  constructor() {
    if (app.isReady()) for (const contents of webContents.getAllWebContents()) this.watch(contents)
    app.on('web-contents-created', (_event, contents) => this.watch(contents))
  }

  /** `fallback` is taken, and kept, for a document that was loaded before the first host was made. */
  of(contents: WebContents, frame: WebFrameMain, fallback: string): string {
    const urls = this.urls.get(contents)
    return urls ? entryOf(urls, frame.frameTreeNodeId, () => fallback) : fallback
  }

  private watch(contents: WebContents): void {
    const urls = new Map<number, string>()
    this.urls.set(contents, urls)
    contents.on('did-frame-navigate', (_event, url, _code, _status, isMainFrame, processId, routingId) => {
      const frame = isMainFrame ? contents.mainFrame : webFrameMain.fromId(processId, routingId)
      if (!frame) return
      const present = new Set(contents.mainFrame.framesInSubtree.map((each) => each.frameTreeNodeId))
      for (const id of urls.keys()) if (!present.has(id)) urls.delete(id)
      urls.set(frame.frameTreeNodeId, url)
    })
  }
}
