import { dirname } from 'node:path';
import { admin, followAdmin, hashIn, keyFile } from './admin.mjs';
import { blocksUnder } from './sections.mjs';
import { until } from './wait.mjs';

/** Runs the guide's procedure for the validators that are `lost`, at `node`. Alice is the admin, or one of its `signatories`. */
export async function recover(node, lost, { signatories = [], approver } = {}) {
  const [remove, force] = blocksUnder('docs/governing.md', 'Validators lost for good');
  const variables = { FAIRLANE_URL: node.url, FAIRLANE_SIGNATORIES: `${signatories}`, KEY: keyFile(dirname(node.base), 'Alice') };
  async function decide(code, more) {
    const printed = await followAdmin(code, { ...variables, ...more });
    return approver ? admin(['approve', hashIn(printed)], { node, as: approver }) : printed;
  }
  const unless = (pattern) => (error) => (pattern.test(error.message) ? false : Promise.reject(error));
  for (const { address } of lost) await until('the removal', () => decide(remove, { LOST: address }).catch(unless(/NoQuorum|TooFewStay/)));
  await decide(force);
}
