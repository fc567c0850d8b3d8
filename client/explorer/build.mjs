// Bundles the page into dist/page, and its server into dist/serve.js.
import { build } from 'esbuild';
import { rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const absWorkingDir = fileURLToPath(new URL('.', import.meta.url));
const common = { absWorkingDir, bundle: true, format: 'esm', logLevel: 'warning' };

// polkadot.js has its cryptography in JavaScript too, so the page's policy need not allow Wasm.
const withoutWasm = {
  name: 'without-wasm',
  setup(bundler) {
    bundler.onResolve({ filter: /^@polkadot\/wasm-crypto-init$/ }, ({ path, kind, resolveDir }) =>
      bundler.resolve(`${path}/none`, { kind, resolveDir }),
    );
    bundler.onLoad({ filter: /util-crypto[\\/]bundleInit\.js$/ }, () => ({ contents: '' }));
  },
};

rmSync(new URL('dist', import.meta.url), { recursive: true, force: true });
await build({
  ...common,
  entryPoints: ['page/index.html', 'page/icon.svg', 'page/style.css', 'page/main.ts'],
  outdir: 'dist/page',
  loader: { '.html': 'copy', '.svg': 'copy' },
  plugins: [withoutWasm],
  target: 'es2022',
  splitting: true,
  minify: true,
});
await build({ ...common, entryPoints: ['serve.ts'], outdir: 'dist', platform: 'node' });
