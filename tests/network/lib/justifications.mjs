// Checks GRANDPA's proofs as a bridge would, from their bytes and the validators' keys.
import { u8aConcat } from '@polkadot/util';
import { ed25519Verify } from '@polkadot/util-crypto';
import assert from 'node:assert/strict';

const PRECOMMIT = 1;

/** Checks that over two thirds of the voters signed the justification's block or later ones, and returns that block. */
export async function justifiedBlock(api, bytes) {
  const { round, commit, votesAncestries } = api.createType('GrandpaJustification', bytes);
  const [voters, set] = await Promise.all([api.call.grandpaApi.grandpaAuthorities(), api.query.grandpa.currentSetId()]);
  const keys = voters.map(([key]) => key.toHex());
  const parents = new Map(votesAncestries.map(({ hash, parentHash }) => [hash.toHex(), parentHash.toHex()]));
  const hash = commit.targetHash.toHex();
  for (const { precommit, signature, id } of commit.precommits) {
    assert.ok(keys.includes(id.toHex()));
    assert.ok(ed25519Verify(u8aConcat([PRECOMMIT], precommit.toU8a(), round.toU8a(), set.toU8a()), signature.toU8a(), id.toU8a()));
    for (let at = precommit.targetHash.toHex(); at !== hash; at = parents.get(at)) assert.ok(parents.has(at));
  }
  assert.ok(3 * new Set(commit.precommits.map(({ id }) => id.toHex())).size > 2 * keys.length);
  return { hash, number: commit.targetNumber.toNumber() };
}

/** Checks that an answer of `grandpa_proveFinality` leads from the block `hash` to one that is justified. */
export async function assertProves(api, proof, hash) {
  const [block, justification, headers] = api.createType('(Hash, Bytes, Vec<Header>)', proof);
  let reached = hash;
  for (const header of headers) {
    assert.equal(header.parentHash.toHex(), reached);
    reached = header.hash.toHex();
  }
  assert.equal(block.toHex(), reached);
  assert.equal((await justifiedBlock(api, justification.toHex())).hash, reached);
}
