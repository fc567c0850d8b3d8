// viem against four validators of examples/ethereum. The tests share one chain, and run in order.
import { compactAddLength, u8aConcat, u8aToHex } from '@polkadot/util';
import { keccakAsHex } from '@polkadot/util-crypto';
import assert from 'node:assert/strict';
import { after, before, describe, it } from 'node:test';
import { deployExchange, exchangeAbi, receivedIn, succeeded, swapData, tokenAbi } from '../../examples/ethereum/dist/exchange.js';
import { connect, devAccount, wrap } from '../../examples/ethereum/dist/index.js';
import { ask } from '../../examples/ethereum/dist/revive.js';
import { audit } from '../network/lib/audit.mjs';
import { untilProblems } from '../network/lib/health.mjs';
import { Network } from '../network/lib/network.mjs';
import { sudo } from '../network/lib/transactions.mjs';
import { until } from '../network/lib/wait.mjs';
import { isBefore, race } from './bot.mjs';
import { ETHER, GWEI, sign, start } from './chain.mjs';

const BURST = 50;
const RACES = 12;

describe('a chain with pallet-revive', () => {
  const network = new Network();
  const { validators } = network;
  let first, link, owner, user, bot, spender, exchange;

  const nonceOf = (client, blockTag) => client.getTransactionCount({ address: client.account.address, blockTag });
  const send = (serializedTransaction) => user.sendRawTransaction({ serializedTransaction });
  const fairReceipt = (hash, { provider } = link) => provider.request({ method: 'fairlane_receipt', params: [hash] });
  const untilFinal = (hash) => until('a final receipt', async () => {
    const receipt = await fairReceipt(hash);
    return receipt.finalized && receipt.turn && receipt;
  });
  const quote = (amount) =>
    user.readContract({ address: exchange.address, abi: exchangeAbi, functionName: 'quote', args: [exchange.tokens[0], amount] });

  before(async () => {
    [first] = (await start(network)).validators;
    link = await connect(first.url);
    [owner, user, bot, spender] = [0, 1, 2, 3].map((index) => link.clientOf(devAccount(index)));
    exchange = await deployExchange(owner, [user, bot]);
  });
  after(async () => {
    await link?.disconnect();
    await network.stop();
  });

  it('swaps, and gives both receipts by the Ethereum hash, also through another node', async (t) => {
    const [sold, bought] = exchange.tokens;
    const holding = () => user.readContract({ address: bought, abi: tokenAbi, functionName: 'balanceOf', args: [user.account.address] });
    const [expected, had, coins] = await Promise.all([quote(ETHER), holding(), user.getBalance(user.account)]);
    const signed = await user.signTransaction(await user.prepareTransactionRequest({ to: exchange.address, data: swapData(sold, ETHER, expected) }));
    const hash = await send(signed);
    assert.equal(hash, keccakAsHex(signed));

    const receipt = await succeeded(user, hash);
    assert.deepEqual([receipt.from, receipt.to, receipt.logs.length], [user.account.address, exchange.address.toLowerCase(), 3]);
    assert.deepEqual([receivedIn(receipt.logs), (await holding()) - had], [expected, expected]);
    assert.equal(coins - (await user.getBalance(user.account)), receipt.gasUsed * receipt.effectiveGasPrice);
    const block = await user.getBlock({ blockNumber: receipt.blockNumber });
    assert.deepEqual([block.hash, block.transactions], [receipt.blockHash, [hash]]);
    t.diagnostic(`a swap takes ${receipt.gasUsed} gas`);

    const fair = await untilFinal(hash);
    assert.deepEqual([fair.state, BigInt(fair.turn.block)], ['executed', receipt.blockNumber]);
    assert.ok(fair.stamps.length >= 3 && fair.release.block < fair.turn.block);
    assert.deepEqual((await first.rpc('fairlane_receipt', wrap(first.api, signed).hash.toHex())).turn, fair.turn);

    const other = await connect(validators[2].url);
    t.after(() => other.disconnect());
    assert.deepEqual(await succeeded(other.clientOf(user.account), hash), receipt);
    assert.deepEqual(await until('the receipt there', async () => (await fairReceipt(hash, other)).turn), fair.turn);
  });

  it('finds a transaction that another program has wrapped in its own way', async () => {
    const signed = await sign(user, { to: owner.account.address, nonce: await nonceOf(user), value: 1n, type: 'legacy', gasPrice: 10_000n * GWEI, maxFeePerGas: undefined, maxPriorityFeePerGas: undefined });
    const call = wrap(first.api, signed).method.toU8a();
    const bareVersion5 = u8aToHex(compactAddLength(u8aConcat([5], call)));
    const extrinsicHash = await first.submit(bareVersion5);
    assert.notEqual(extrinsicHash, wrap(first.api, signed).hash.toHex());
    assert.equal((await succeeded(user, keccakAsHex(signed))).type, 'legacy');
    assert.equal((await untilFinal(keccakAsHex(signed))).tx, extrinsicHash);
  });

  it('finalizes a burst of nonces from one key in order', async (t) => {
    const next = await nonceOf(user);
    const signed = await Promise.all(Array.from({ length: BURST }, (_, i) =>
      sign(user, { to: exchange.address, nonce: next + i, data: swapData(exchange.tokens[i % 2], ETHER, 0n), maxPriorityFeePerGas: BigInt(i) * GWEI })));
    const hashes = await Promise.all(signed.map(send));
    assert.equal(await nonceOf(user, 'pending'), next + BURST);

    const last = await succeeded(user, hashes.at(-1));
    const receipts = [];
    for (const hash of hashes) receipts.push(await succeeded(user, hash));
    const inBlocks = [];
    for (let blockNumber = receipts[0].blockNumber; blockNumber <= last.blockNumber; blockNumber++) {
      inBlocks.push(...(await user.getBlock({ blockNumber })).transactions);
    }
    assert.deepEqual(inBlocks, hashes);
    assert.equal(await nonceOf(user), next + BURST);
    t.diagnostic(`${BURST} swaps in ${last.blockNumber - receipts[0].blockNumber + 1n} blocks`);
  });

  it('tells a revert, in a dry run and in a receipt', async () => {
    const args = [exchange.tokens[0], ETHER, 2n * (await quote(ETHER))];
    await assert.rejects(user.simulateContract({ address: exchange.address, abi: exchangeAbi, functionName: 'swap', args }), /the price has moved/);
    const hash = await send(await sign(user, { to: exchange.address, nonce: await nonceOf(user), data: swapData(...args) }));
    const { status, logs } = await user.waitForTransactionReceipt({ hash });
    assert.deepEqual([status, logs, (await untilFinal(hash)).state], ['reverted', [], 'executed']);
  });

  it('skips a transaction that cannot pay at its turn, and parks its successor', async () => {
    const [to, balance] = [owner.account.address, await spender.getBalance(spender.account)];
    // The second is valid until the first has left too little for its gas.
    const left = ETHER / 20n;
    const run = await Promise.all([{ value: balance - left }, { gas: 600_000n }, {}].map((own, nonce) => sign(spender, { to, nonce, gas: 100_000n, ...own })));
    const [third, second, root] = [await send(run[2]), await send(run[1]), await send(run[0])];
    const { gasUsed, effectiveGasPrice } = await succeeded(spender, root);
    const { state, reason } = await untilFinal(second);
    assert.deepEqual([state, reason], ['skipped', 'CannotPay']);
    await until('the parking', async () => (await fairReceipt(third)).state === 'parked');
    for (const hash of [second, third]) await assert.rejects(spender.getTransactionReceipt({ hash }), { name: 'TransactionReceiptNotFoundError' });
    assert.deepEqual([await nonceOf(spender), await spender.getBalance(spender.account)], [1, left - gasUsed * effectiveGasPrice]);

    const mended = await succeeded(spender, await send(await sign(spender, { to, nonce: 1, gas: 100_000n })));
    assert.ok(isBefore(mended, await succeeded(spender, third)));
  });

  it('survives the heaviest transaction, which makes gas dearer', async (t) => {
    // A constructor that jumps back to its start for ever.
    const hash = await send(await sign(owner, { nonce: await nonceOf(owner), data: '0x5b600056', gas: 100_000_000n }));
    const { status, gasUsed, effectiveGasPrice, contractAddress } = await owner.waitForTransactionReceipt({ hash });
    assert.deepEqual([status, contractAddress], ['reverted', null]);
    const { gasPrice } = await ask(await first.api.at((await untilFinal(hash)).turn.hash), 'gasPrice');
    assert.ok(gasPrice > effectiveGasPrice, `${gasPrice} wei`);
    t.diagnostic(`it used ${gasUsed} gas`);
  });

  it('refuses what is no valid Ethereum transaction, and bad requests', async () => {
    const fields = { to: owner.account.address, nonce: await nonceOf(user) };
    const request = (method, ...params) => link.provider.request({ method, params });
    const long = (bytes) => sign(user, { ...fields, data: `0x${'01'.repeat(bytes)}`, gas: 5_000_000n });
    for (const signed of [
      '0x',
      '0x02c0ffee',
      await sign(user, { ...fields, chainId: 1 }),
      await sign(user, { ...fields, nonce: 0 }),
      await sign(user, { ...fields, maxFeePerGas: 1n }),
      await sign(link.clientOf(devAccount(9)), { ...fields, nonce: 0 }),
      await long(128 * 1024),
    ]) {
      await assert.rejects(request('eth_sendRawTransaction', signed), /^RpcError: 101[01]: /, signed.slice(0, 80));
    }
    await succeeded(user, await send(await long(127 * 1024)));

    for (const method of ['eth_sendRawTransaction', 'eth_getBalance', 'eth_call', 'eth_getTransactionReceipt', 'eth_getBlockByNumber']) {
      await assert.rejects(request(method, 'nonsense'), { code: -32602 }, method);
    }
    await assert.rejects(request('eth_getLogs'), { code: -32601 });
    const unknown = keccakAsHex('unknown');
    assert.deepEqual([await request('eth_getTransactionReceipt', unknown), await fairReceipt(unknown)], [null, null]);
    assert.equal(await request('eth_getBlockByNumber', '0xffffff'), null);
  });

  it('lets a bot with a higher gas price sandwich no swap', async (t) => {
    const races = [];
    while (races.length < RACES) races.push(await race(validators, exchange, user, bot, races.length));
    t.diagnostic(`the bot found the swaps by: ${races.map(({ seen }) => seen)}`);
    assert.deepEqual(races.filter(({ isAhead, userLoss, profit }) => isAhead || userLoss !== 0n || profit >= 0n), []);
    assert.ok(races.some(({ seen }) => seen === 'journal'), 'the bot never struck before a swap had its place');
  });

  it('passes the audit and the doctor', async (t) => {
    const { status, report, stderr } = audit(first, '--from', 1);
    // The skipped one and the parked one.
    assert.deepEqual([status, report?.violations, report?.skipped, report?.dropped], [0, [], 2, 0], stderr);
    assert.ok(report.executed > BURST + 3 * RACES);
    assert.equal((await untilProblems(first, [])).status, 0);
    t.diagnostic(`${report.executed} executed`);
  });

  it('lets the same bot sandwich swaps once fair ordering is off', async (t) => {
    await sudo(first.api, first.api.tx.fairOrdering.disable());
    for (const node of validators) await until('stock ordering', async () => (await node.rpc('fairlane_status')).mode === 'stock');
    const races = [];
    const won = () => races.filter(({ isSandwiched }) => isSandwiched);
    // On a busy machine the bot often misses the swap's block, and gets more tries.
    while (races.length < RACES || (won().length < 3 && races.length < 5 * RACES)) {
      races.push(await race(validators, exchange, user, bot, races.length));
    }
    t.diagnostic(`${won().length} of ${races.length} swaps were sandwiched`);
    assert.ok(won().length >= 3);
    assert.deepEqual(won().filter(({ profit, userLoss }) => profit <= 0n || userLoss <= 0n), []);
  });

  it('protects swaps again once fair ordering is back on', async () => {
    await sudo(first.api, first.api.tx.fairOrdering.enable());
    await network.untilSigning(validators, 1);
    const { isAhead, userLoss } = await race(validators, exchange, user, bot, 0);
    assert.deepEqual([isAhead, userLoss], [false, 0n]);
  });
});
