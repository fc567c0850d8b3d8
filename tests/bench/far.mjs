// Prints the light load's figures in two regions as JSON. It is a program, since it runs itself again in a namespace.
import { enterNearRegion } from '../network/lib/namespaces.mjs';
import { TwoRegions } from '../network/lib/regions.mjs';
import { LIGHT, progress, withChain } from './steps.mjs';

const obstacle = enterNearRegion();
if (obstacle) progress(`Skipping the two regions: ${obstacle}`);
const options = { chain: 'local', Kind: TwoRegions, flags: ['--prometheus-external'], ...JSON.parse(process.argv[2]) };
console.log(JSON.stringify(obstacle ? null : await withChain(options, (run) => run(LIGHT))));
process.exit(0);
