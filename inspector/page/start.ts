import { App } from './app.js'
import styles from './styles/index.css?inline'

/** Drawing ten times a second is as live as anyone can read, and leaves the rest of the time to the keyboard. */
const REST_MS = 100

async function follow(app: App): Promise<void> {
  for (let path = '/first'; ; path = '/next') {
    try {
      app.update(await (await fetch(path)).json())
    } catch (error) {
      console.error(error)
    }
    await new Promise((resolve) => setTimeout(resolve, REST_MS))
  }
}

const sheet = new CSSStyleSheet()
sheet.replaceSync(styles)
document.adoptedStyleSheets = [sheet]
void follow(new App(document.body))
