import { cryptoWaitReady } from '@polkadot/util-crypto';
import { run } from './commands.js';
import { Failure, messageOf } from './failure.js';
import { parseOptions, USAGE } from './options.js';
import { complain } from './terminal.js';

// polkadot.js logs a node's words as they are. What matters of them is also thrown.
console.log = console.warn = console.error = () => undefined;
// A reader such as `head` may leave early. That must not hide how a transaction ends.
process.stdout.on('error', () => undefined);

function fail(error: unknown): void {
  complain(messageOf(error));
  process.exitCode = error instanceof Failure ? error.status : 1;
}

try {
  const { values, positionals } = parseOptions(process.argv.slice(2));
  if (values.help) process.stdout.write(USAGE);
  else await cryptoWaitReady().then(() => run(positionals, values));
} catch (error) {
  fail(error);
}
// polkadot.js leaves timers behind, so the program ends itself once its output is out.
process.stdout.write('', () => process.stderr.write('', () => process.exit()));
