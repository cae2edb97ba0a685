// A classic script, as it is on disk: no bundler and no import.
window.violations = []
document.addEventListener('securitypolicyviolation', (event) => window.violations.push(event.violatedDirective))

/** An error as plain data, which a test can take out of the page. */
window.outcomeOf = (promise) =>
  promise.then(
    (result) => ({ result }),
    (error) => ({ isError: error instanceof Error, code: error.code, message: error.message, data: error.data }),
  )

window.portbus?.invoke('notes.get', { id: 'a' }).then(
  (note) => document.querySelector('output').append(note.text),
  (error) => document.querySelector('output').append(error.code),
)
