/** scripts/test/steps.js sets this where Chromium's sandbox can run. `launchApp` reads it by itself. */
export const chromiumSandbox = process.env.PORTBUS_SANDBOX === '1'

/** For a spec that starts Electron without Playwright. */
export const sandboxSwitches = chromiumSandbox ? [] : ['--no-sandbox']
