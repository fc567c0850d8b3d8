// Cargo as a user outside the checkout runs it, but with the checkout's builds of the SDK.
import { execFileSync } from 'node:child_process';
import { fileURLToPath, pathToFileURL } from 'node:url';

export const ROOT = fileURLToPath(new URL('../../..', import.meta.url));
export const REPOSITORY = pathToFileURL(ROOT).href;

export function cargo(cwd, ...args) {
  const env = { ...process.env, WASM_BUILD_WORKSPACE_HINT: undefined, CARGO_PROFILE_DEV_DEBUG: 'false' };
  return execFileSync('cargo', args, { cwd, env, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] });
}
