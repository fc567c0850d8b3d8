// Runs one part of the benchmark or all, and compares the figures with the targets.
import { writeFileSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { blocks } from './blocks.mjs';
import { finality } from './finality.mjs';
import { idle, memory } from './footprint.mjs';
import { overload } from './overload.mjs';
import { targetsTable } from './report.mjs';
import { alone, throughput } from './throughput.mjs';

const PARTS = { throughput, overload, finality, blocks, alone, memory, idle };
const USUAL = ['throughput', 'overload', 'finality', 'blocks', 'alone'];
const { values, positionals } = parseArgs({ options: { json: { type: 'string' } }, allowPositionals: true });

const [results, targets, tables] = [{ machine: `${availableParallelism()} cores of ${cpus()[0].model}` }, [], []];
for (const name of positionals.length ? positionals : USUAL) {
  const part = await PARTS[name]();
  Object.assign(results, part.results);
  targets.push(...part.targets);
  tables.push(...part.tables);
}

if (values.json) writeFileSync(values.json, `${JSON.stringify(results, null, 2)}\n`);
console.log([`On ${results.machine}.`, ...(targets.length ? [targetsTable(targets)] : []), ...tables].join('\n\n'));
process.exit(0);
