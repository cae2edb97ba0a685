import { answerOn } from './answer.js'

// A bare utility process. It answers main, and any port that main hands it.
answerOn(process.parentPort)
process.parentPort.on('message', ({ ports }) => {
  for (const port of ports) {
    answerOn(port)
    port.start()
  }
})
