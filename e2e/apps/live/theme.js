// The page's first script, with no bundler. `frames` is the theme as each of the first frames was about to be drawn.
const theme = window.portbus.live('look.theme')
window.painted = { firstRead: theme.value, frames: [] }
theme.subscribe(
  (value) => {
    document.documentElement.dataset.theme = value
  },
  { onError() {} },
)

function note() {
  if (window.painted.frames.push(document.documentElement.dataset.theme) < 3) requestAnimationFrame(note)
}
requestAnimationFrame(note)
