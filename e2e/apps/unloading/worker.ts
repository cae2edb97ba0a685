import { implement } from 'portbus'
import { serve } from 'portbus/utility'
import { journalIn } from '../workers/journal.js'
import { draftsAt } from './contracts.js'

const { site, folder } = serve<{ site: string; folder: string }>().args
const journal = journalIn(folder)

serve(
  implement(draftsAt(site), {
    save(text, call) {
      journal.note(`${site} saved ${text} for ${call.peer.name}`)
      return text
    },
    blockUntil(line) {
      journal.note('blocked')
      while (!journal.read().includes(line));
    },
  }),
)
