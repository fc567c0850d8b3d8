// Follows docs/launching.md from fresh keys to a closed chain without fees, started from the written configuration.
import assert from 'node:assert/strict';
import { symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { after, describe, it } from 'node:test';
import { fileURLToPath } from 'node:url';
import { followAdmin, hashIn, newAccount } from './lib/admin.mjs';
import { foldersOf, freeHost, startDeployed } from './lib/deployment.mjs';
import { evaluate } from './lib/guides.mjs';
import { Network } from './lib/network.mjs';
import { blocksUnder } from './lib/sections.mjs';
import { balanceOf, nonceOf, send, sign, watch } from './lib/transactions.mjs';
import { sleep, until } from './lib/wait.mjs';

const [generate] = blocksUnder('docs/launching.md', '1. Each operator makes keys');
const blocks = blocksUnder('docs/launching.md', 'A closed chain without fees');
const [prepare, signOffline, submit] = blocksUnder('docs/governing.md', 'Signing on another machine');
const [USD, EUR] = [1, 2];
const NO_MEMBER = /1010: .*Custom error: 1\b.*not a member/;
const FULL = 1016;

describe('a consortium that follows the guide to a closed chain', () => {
  const network = new Network();
  const { directory, validators } = network;
  const unused = new Set(blocks);
  const [first, second, third, member, outsider] = Array.from({ length: 5 }, () => newAccount(directory, generate));
  const addresses = { FIRST: first.address, SECOND: second.address, THIRD: third.address, MEMBER: member.address };
  let api;

  function block(words) {
    const code = blocks.find((code) => code.includes(words));
    unused.delete(code);
    return code;
  }

  const shell = (code, variables) => followAdmin(code, { ...addresses, ...variables }, directory);
  const swap = (from, to, amount) => api.tx.assetConversion.swapExactTokensForTokens([{ WithId: from }, { WithId: to }], amount, 1, member.address, false);
  const cents = (at = api) => Promise.all([USD, EUR].map(async (id) => (await at.query.assets.account(id, member.address)).unwrapOrDefault().balance.toNumber()));

  async function untilAllAgree() {
    const tip = Math.max(...(await Promise.all(validators.map((node) => node.finalized()))));
    await Promise.all(validators.map((node) => node.untilFinalized(tip)));
  }

  after(() => network.stop());

  it('starts four validators from the written configuration', async () => {
    symlinkSync(fileURLToPath(new URL('../../chain-spec', import.meta.url)), join(directory, 'chain-spec'));
    const names = ['Bank A', 'Bank B', 'Bank C', 'Bank D'];
    const baseOf = (name) => join(directory, `data-${name.at(-1)}`);
    for (const name of names) {
      await shell(block('keygen'), { DATA: baseOf(name), ACCOUNT: newAccount(directory, generate).address, NAME: name, HOST: await freeHost() });
    }
    const summary = await shell(block('new-chain'));
    const folders = foldersOf(summary);
    [{ api }] = await startDeployed(network, names.map((name) => [resolve(directory, folders.get(name)), baseOf(name)]));
    assert.equal(summary.match(/Genesis hash: (\w+)/)[1], api.genesisHash.toHex());
    assert.equal((await validators[0].rpc('fairlane_status')).sealed, true);
  });

  it('refuses an outsider, and a payment to one', async () => {
    await assert.rejects(send(api.tx.system.remark('let me in'), outsider), NO_MEMBER);
    await assert.rejects(send(api.tx.assets.transfer(USD, outsider.address, 100), first), /CallFiltered/);
  });

  it('admits a member by two of three signatories, one of them offline', async () => {
    const HASH = hashIn(await shell(block('propose admit'), { URL: validators[0].url, KEY: first.file }));
    await assert.rejects(send(api.tx.system.remark('too early'), member), NO_MEMBER);
    await untilAllAgree();

    const FAIRLANE_URL = validators[1].url;
    await shell(prepare, { FAIRLANE_URL, HASH });
    const shown = await shell(signOffline, { KEY: second.file });
    assert.ok(shown.includes(`Genesis hash: ${api.genesisHash}`), shown);
    assert.match(shown, new RegExp(`call: sudo\\.sudo\\s+call: members\\.admit\\s+who: ${member.address}\\n`));
    assert.match(await shell(submit, { FAIRLANE_URL }), /^Executed in block \d+\.$/m);
    await untilAllAgree();
  });

  it('lets the member, who has no token, receive an asset and swap it', async () => {
    await evaluate(block('swapExact'), { api, send, first, member });
    // 100 dollars buy 90.55 euros from a pool of 110,000 and 100,000.
    assert.deepEqual([await cents(), await balanceOf(api, member)], [[0, 90_55], 0n]);
  });

  it("executes its swap ahead of another member's flood of free, heavy transactions", async () => {
    const [node] = validators;
    // Each declares most of a block.
    const heavy = api.tx.sudo.sudoUncheckedWeight(api.tx.system.remark(''), { refTime: 600_000_000_000, proofSize: 0 });
    const funds = await balanceOf(api, third);
    const flood = { accepted: 0, isFull: false, isOver: false };
    const flooding = (async () => {
      while (!flood.isOver) {
        const error = await node.submit(sign(api, heavy, third, flood.accepted).toHex()).then(() => void flood.accepted++, (error) => error);
        if (!error) continue;
        assert.equal(error.code, FULL, error.message);
        flood.isFull = true;
        await sleep(200);
      }
    })();
    try {
      await Promise.race([flooding, until('the flood to execute, with more waiting', async () => flood.isFull && (await nonceOf(api, third)) > 0)]);
      const signed = sign(api, swap(EUR, USD, 10_00), member, await nonceOf(api, member));
      const earlier = flood.accepted;
      const { statuses, result } = await (await watch(api, signed)).done();
      assert.deepEqual([statuses.at(-1), result.dispatchError], ['Finalized', undefined]);
      const then = await api.at(result.status.asFinalized);
      const executed = await nonceOf(then, third);
      assert.ok(executed < earlier, `${executed} of the ${earlier} that came before the swap executed before it`);
      assert.deepEqual([(await cents(then))[1], await balanceOf(then, third)], [80_55, funds]);
    } finally {
      flood.isOver = true;
      await flooding;
    }
  });

  it('expels the member, whose swap every validator then refuses, and says why', async () => {
    const URL = validators[2].url;
    const HASH = hashIn(await shell(block('propose expel'), { URL, KEY: second.file }));
    assert.match(await shell(block('approve'), { URL, HASH, KEY: first.file }), /^Executed in block/m);
    await untilAllAgree();
    const signed = sign(api, swap(EUR, USD, 10_00), member, await nonceOf(api, member)).toHex();
    for (const node of validators) await assert.rejects(node.submit(signed), NO_MEMBER);
    assert.equal((await cents())[1], 80_55);
  });

  it('has used every command of the section', () => assert.deepEqual([...unused], []));
});
