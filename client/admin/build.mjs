// Bundles the tool into one file, which needs only Node.js and so can be carried to a machine without a network.
import { build } from 'esbuild';
import { mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { fileURLToPath } from 'node:url';

const outfile = fileURLToPath(new URL('../dist/fairlane-admin.mjs', import.meta.url));
const { outputFiles } = await build({
  absWorkingDir: fileURLToPath(new URL('.', import.meta.url)),
  entryPoints: ['main.ts'],
  outfile,
  bundle: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  logLevel: 'warning',
  write: false,
  // `ws` is CommonJS, and requires Node's own modules.
  banner: { js: "#!/usr/bin/env node\nimport { createRequire } from 'node:module';\nconst require = createRequire(import.meta.url);" },
});

// A run that starts meanwhile must not find half a file.
const partial = `${outfile}.${process.pid}`;
mkdirSync(dirname(outfile), { recursive: true });
writeFileSync(partial, outputFiles[0].contents, { mode: 0o755 });
renameSync(partial, outfile);
