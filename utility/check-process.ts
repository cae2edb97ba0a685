import { checkProcess } from '../shared/base/process-kind.js'

// The entry point imports this first, since the modules after it would fail in ways that hide the cause.
// Main may import a worker's file for what it exports, so there only `serve` objects.
checkProcess('utility', ['renderer', 'page'])
