export { type InspectorOptions, openInspector } from './window.js'
