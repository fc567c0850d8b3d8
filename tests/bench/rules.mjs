// The batch rule against the median, on the same five validators.
import { peak, withChain } from './steps.mjs';

const results = {};
for (const [name, ordering] of [['Median', { rule: 'median' }], ['Batch', {}]]) {
  results[name] = await withChain({ chain: 'local-batch', ordering }, async (run) => {
    return { light: await run({ rate: 23, seconds: 15 }), peak: await peak(run, 1000) };
  });
}
console.log('| Rule | Finalized per second at the peak | Median time to a block at light load, ms |\n| --- | --- | --- |');
for (const [name, { light, peak }] of Object.entries(results)) console.log(`| ${name} | ${Math.round(peak.perSecond)} | ${light.toBlockMillis.p50} |`);
console.log(`\nThe batch rule reaches ${Math.round((100 * results.Batch.peak.perSecond) / results.Median.peak.perSecond)}% of the median's throughput. The target is 80%.`);
process.exit(0);
