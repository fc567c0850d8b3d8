import { readFileSync } from 'node:fs';
import { evaluate } from './guides.mjs';
import { eventually } from './wait.mjs';

/** Runs the guide's procedure for validators that are lost for good, with `api`, `admin` and `lost`. */
export function recover(variables) {
  const guide = readFileSync(new URL('../../../docs/governing.md', import.meta.url), 'utf8');
  const [, code] = guide.match(/## Validators lost for good[^]*?```js\n([^]*?)```/);
  return eventually('the procedure', evaluate(code, variables), 240_000);
}
