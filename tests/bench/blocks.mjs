// What ordering adds to a block and to its import, in the runtime alone.
import { execFileSync } from 'node:child_process';
import { dirname, join } from 'node:path';
import { BIN, outputOf } from '../network/lib/node.mjs';
import { table, whole } from './report.mjs';
import { progress } from './steps.mjs';

export function blocks() {
  progress('Timing the runtime alone');
  const runtime = JSON.parse(execFileSync(join(dirname(BIN), 'fairlane-bench')));
  const slot = JSON.parse(outputOf(BIN, 'export-chain-spec', '--chain', 'local')).genesis.runtimeGenesis.patch.slotLength.millis;
  const { lone, busy } = runtime;
  const [small, largest] = [lone.slice(0, 3), busy.at(-1)];
  const perLane = ({ bytes, validators }) => bytes / validators;
  const targets = [
    [
      `A lone transfer's inherent at n = ${small.map(({ validators }) => validators).join(', ')}`,
      'grows as n',
      `${small.map(({ bytes }) => (bytes / 1000).toFixed(1)).join(', ')} kB`,
      perLane(small.at(-1)) <= 1.1 * perLane(small[0]),
    ],
    [`Importing 300 transfers' inherent at n = ${largest.validators}`, `${slot / 10} ms`, `${largest.millis.toFixed(0)} ms`, largest.millis <= slot / 10],
  ];
  const cells = ({ bytes, millis }) => [whole(bytes), millis.toFixed(1)];
  const tables = [
    `Importing a transfer takes ${whole(runtime.bareMicros)} µs without the pallets, ${whole(runtime.fairMicros)} with them, ` +
      `and ${whole(runtime.fairMicrosAtTenTimesTheQueue)} at ten times the queue.`,
    table(['Validators', 'A lone transfer, bytes', 'Its import, ms', '300 transfers, bytes', 'Their import, ms'], lone.map((one, index) => [one.validators, ...cells(one), ...cells(busy[index])])),
  ];
  return { results: { runtime }, targets, tables };
}
