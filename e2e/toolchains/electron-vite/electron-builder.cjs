module.exports = {
  electronDist: process.env.ELECTRON_OVERRIDE_DIST_PATH,
  files: ['out'],
  directories: { output: 'packaged' },
  mac: { identity: null },
}
