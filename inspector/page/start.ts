import { App } from './app.js'
import styles from './styles/index.css?inline'

/** Drawing ten times a second is as live as anyone can read, and leaves the rest of the time to the keyboard. */
const REST_MS = 100

async function follow(app: App): Promise<void> {
  for (let path = '/first'; ; ) {
    // A request fails when the page is being reloaded or closed.
    const update = await fetch(path)
      .then((response) => response.json())
      .catch(() => undefined)
    if (update) {
      path = '/next'
      // On a stack of its own, so that a throw is reported and doesn't end the loop.
      queueMicrotask(() => app.update(update))
    }
    await new Promise((resolve) => setTimeout(resolve, REST_MS))
  }
}

const sheet = new CSSStyleSheet()
sheet.replaceSync(styles)
document.adoptedStyleSheets = [sheet]
void follow(new App(document.body))
