const config = 'vite.config.mjs'

module.exports = {
  outDir: 'packaged',
  packagerConfig: { asar: true, electronZipDir: process.env.ELECTRON_ZIP_FOLDER },
  plugins: [
    {
      name: '@electron-forge/plugin-vite',
      config: {
        build: [
          { entry: 'src/main.ts', config, target: 'main' },
          { entry: 'src/worker.ts', config, target: 'main' },
          { entry: 'src/preload.ts', config, target: 'preload' },
        ],
        renderer: [{ name: 'main_window', config }],
      },
    },
  ],
}
