async function show(id, method, params) {
  const element = document.getElementById(id)
  try {
    element.textContent = await window.portbus.invoke(method, params)
  } catch (error) {
    element.textContent = `${error.code}: ${error.message}`
  }
}

show('greeting', 'greeter.greet', { name: 'Ada' })
show('refusal', 'greeter.greet', { name: 42 })
show('loaded-from', 'greeter.loadedFrom')
