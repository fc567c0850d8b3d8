// NODE is a raw chain spec's file, which names the boot node.
import { readFileSync } from 'node:fs';
import { getSmProvider } from 'polkadot-api/sm-provider';
import { start } from 'smoldot';
import { transferThrough } from './papi.mjs';
import { node } from './sender.mjs';

const smoldot = start({ forbidWs: true, forbidWss: true, logCallback: (_, target, line) => console.error(target, line) });
await transferThrough(getSmProvider(() => smoldot.addChain({ chainSpec: readFileSync(node, 'utf8') })));
