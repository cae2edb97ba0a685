import { checkProcess } from '../shared/base/process-kind.js'

// The entry point imports this first, since the modules after it would fail in ways that hide the cause.
checkProcess('renderer', ['main', 'utility', 'page'])
