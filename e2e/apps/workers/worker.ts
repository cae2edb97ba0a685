import { setTimeout as delay } from 'node:timers/promises'
import { implement } from 'portbus'
import { serve } from 'portbus/utility'
import { lab, local, twin } from './contracts.js'
import { journalIn } from './journal.js'

const journal = journalIn(String(process.env.JOURNAL))
const fault = process.env.FAULT

function block(ms: number) {
  const until = performance.now() + ms
  while (performance.now() < until);
}

const afterwards = {
  throw: () => {
    throw Object.assign(new RangeError('thrown later'), { code: 'E_LATER' })
  },
  reject: () => void Promise.reject(new Error('rejected later')),
  exit: () => process.exit(7),
  leave: () => served.exit(),
  spin: () => block(Infinity),
}

function serviceOf(contract: typeof lab) {
  return implement(contract, ({ peer, emit, onStop, log, subscribe, waitUntil }) => {
    if (fault === 'set-up') throw new Error('no database')
    onStop(async () => {
      await delay(1)
      journal.note(`stop ${contract.$namespace}`)
    })
    subscribe('note', journal.note)
    return {
      pid: () => process.pid,
      about: () => ({ args: argsAtOnce ?? served.args, env: process.env.FLAVOUR, execArgv: process.execArgv }),
      async hold(name, call) {
        journal.note(name)
        call.progress(process.pid)
        while (!journal.exists(name)) await delay(5, undefined, { signal: call.signal })
        return process.pid
      },
      block(ms, call) {
        call.progress(process.pid)
        block(ms)
      },
      async *ticks() {
        for (let tick = 0; ; tick++) yield tick
      },
      exists: journal.exists,
      touch: journal.touch,
      relay: (name) => peer.invoke(name),
      say(text) {
        console.log(`${text} on stdout`)
        console.error(`${text} on stderr`)
        log.info(`${text} in the log`)
        emit.said(text)
      },
      blockLater: (ms) =>
        waitUntil(
          delay(1)
            .then(() => block(ms))
            .then(() => journal.note('unblocked')),
        ),
      echo: (_params, { incoming }) => incoming,
      later: (what) => void setImmediate(afterwards[what]),
    }
  })
}

if (fault === 'before serve') throw new Error('bad import')
const served = serve(...(process.env.SERVES ?? 'lab').split(',').map((name) => serviceOf({ lab, twin }[name])))
const argsAtOnce = process.env.LARGE_ARGS ? undefined : served.args
if (fault === 'after serve') throw new Error('bad ending')
if (fault === 'taken') serve(implement(local, { who: () => '' }))
