/** A port whose other end arrives in main, on the channel `port:<name>`. */
export function openPort(name: string): MessagePort {
  const { port1, port2 } = new MessageChannel()
  window.postMessage(name, '*', [port2])
  port1.start()
  return port1
}
