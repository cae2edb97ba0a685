import { expect } from 'chai'
import { type Cases, failure } from '../case.js'
import { choresAt } from '../chores.js'

const QUIET_MS = 700

export const chores: Cases = {
  async 'a group gets a message once, wherever its service runs, by contract or by a name in any case'(context) {
    const { peer, site, key, notes } = context
    const service = choresAt(site)
    for (const to of [service, service.$namespace.toUpperCase()]) {
      const report = await peer.publish('chore.once', key, { to, wait: true })
      expect(report).eql({ delivered: [service.$namespace], failed: [] })
    }
    expect(await notes(2)).eql([site, site])
  },

  async 'a name in `to` that nothing has is reported'({ peer, site, key }) {
    const { delivered, failed } = await peer.publish('chore.once', key, { to: `Chroes-${site}`, wait: true })
    expect([delivered, failed.map(({ error }) => error.code)]).eql([[], ['METHOD_NOT_FOUND']])
    expect(failed[0].error.message).include(`Did you mean "Chores-${site}"?`)
  },

  async 'by priority, an async listener finishes before a lower one starts'({ peer, site, key, notes, tell }) {
    const published = peer.publish('chore.ranked', key, { to: choresAt(site), byPriority: true, wait: true })
    await peer.use(choresAt(site)).encode({ ms: 0, stalls: false })
    await Promise.all([tell(), published])
    expect(await notes(2)).eql(['high', 'low'])
  },

  async 'work in waitUntil goes on after the reply'({ peer, site, key, notes, tell }) {
    expect(await peer.use(choresAt(site)).saveLater(key)).equal('accepted')
    await tell()
    expect(await notes(1)).eql(['saved'])
  },

  async 'progress renews a deadline where asked, and silence still ends the call'({ peer, site }) {
    const { encode } = peer.use(choresAt(site))
    const options = { timeoutMs: QUIET_MS, resetTimeoutOnProgress: true }
    await Promise.all([
      encode({ ms: QUIET_MS + 150, stalls: false }, options),
      failure(encode({ ms: 20, stalls: true }, options), 'TIMEOUT'),
    ])
  },
}
