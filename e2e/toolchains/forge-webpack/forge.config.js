const typescript = {
  module: { rules: [{ test: /\.ts$/, loader: 'esbuild-loader', options: { target: 'es2023' } }] },
  resolve: { extensionAlias: { '.js': ['.js', '.ts'] } },
}

module.exports = {
  outDir: 'packaged',
  packagerConfig: { asar: true, electronZipDir: process.env.ELECTRON_ZIP_FOLDER },
  plugins: [
    {
      name: '@electron-forge/plugin-webpack',
      config: {
        mainConfig: {
          ...typescript,
          entry: { index: './src/main.ts', worker: './src/worker.ts' },
          output: { filename: '[name].js' },
        },
        renderer: {
          config: typescript,
          entryPoints: [
            { name: 'main_window', html: './index.html', js: './src/page.ts', preload: { js: './src/preload.ts' } },
          ],
        },
      },
    },
  ],
}
