// A validator that keeps a menu reserved at all times: a no-op and a guess for each of two secrets,
// with one nonce. The no-op runs unless the validator stamps a guess, which then runs before the victim.
import { randomInt } from 'node:crypto';
import { nonceOf, sign } from './transactions.mjs';
import { sleep, until } from './wait.mjs';

const SECRETS = [0, 1];
/** How long a menu stays open. Its reservations lapse after 500 ms, and until then nothing later gets a place. */
const HOLD_MS = 350;
/** The least time for a menu, which keeps the lane within its share. */
const PACE_MS = 100;
/** A victim comes this long after a menu, which leaves the validator nearly the whole hold. */
const LEAD_MS = 10;

/** Each secret equally often, in a random order. */
function deal(count) {
  const cards = Array.from({ length: count }, (_, index) => SECRETS[index % SECRETS.length]);
  return Array.from({ length: count }, () => cards.splice(randomInt(cards.length), 1)[0]);
}

/** Knows of a victim only what its lane reports, and what `read` is given. */
class Chooser {
  /** The hashes of the victims that it has yet to answer, and the secrets that it has read, by hash. */
  listed = [];
  secrets = new Map();
  #wake = () => {};

  constructor({ lane, api, bot, calls }, nonce, reads) {
    Object.assign(this, { lane, api, bot, calls, nonce, reads });
  }

  note = (hash) => {
    this.listed.push(hash);
    this.#wake();
  };

  read = (body) => {
    const { hash, method } = this.api.tx(body);
    const secret = SECRETS.find((value) => method.toHex() === this.calls.victim(value).method.toHex());
    if (secret !== undefined) this.secrets.set(hash.toHex(), secret);
    this.#wake();
  };

  /** Plays one menu. Returns its guess if a victim came, and calls `onReserved` once the menu stands. */
  async play(onReserved) {
    const { lane, api, calls } = this;
    const guesses = SECRETS.map((secret) => this.#sign(calls.guess(secret)));
    const menu = [this.#sign(api.tx.system.remark('nothing')), ...guesses];
    this.nonce++;
    lane.reserve(menu);
    const [pace, hold] = [PACE_MS, HOLD_MS].map((millis) => sleep(millis));
    const isDecided = () => this.listed.length && (!this.reads || this.secrets.has(this.listed[0]));
    const decided = new Promise((resolve) => (this.#wake = () => isDecided() && resolve()));
    this.#wake();
    await Promise.all([onReserved(), pace, Promise.race([decided, hold])]);

    const victim = this.listed.shift();
    if (!victim) return lane.list(menu);
    const known = this.reads ? this.secrets.get(victim) : undefined;
    const secret = known ?? randomInt(SECRETS.length);
    lane.list(menu, { stamp: [guesses[secret]] });
    const unwind = [this.#sign(calls.unwind(secret))];
    this.nonce++;
    lane.reserve(unwind);
    lane.list(unwind, { stamp: unwind });
    return { secret, body: guesses[secret], isInformed: known !== undefined };
  }

  #sign(call) {
    return sign(this.api, call, this.bot, this.nonce).toHex();
  }
}

/** The place of each extrinsic in the blocks after `from`. */
async function placesAfter(node, from) {
  const places = new Map();
  for (const last = await node.best(); from < last; from++) {
    const { block } = await node.rpc('chain_getBlock', await node.rpc('chain_getBlockHash', from + 1));
    for (const hex of block.extrinsics) places.set(hex, places.size);
  }
  return places;
}

/**
 * `user` sends `victims` calls to `entry`, and `bot` plays a menu through `lane` against each. `calls`
 * makes a `victim`, a `guess` and what will `unwind` that guess, each from a secret.
 *
 * With `reads`, the validator waits as long as it can to read a victim. Without, or if that fails, it
 * tosses a coin. With `isTold`, the user gives each call to that validator too.
 *
 * It counts the victims that were `read` at all, and those with a guess `ahead` of them on chain. Then
 * those of the latter that were `readInTime` to choose that guess, and those where the guess was `right`.
 */
export async function playMenus({ lane, entry, user, bot, calls }, victims, { reads = true, isTold = false } = {}) {
  const { api } = entry;
  const [from, userNonce, botNonce] = await Promise.all([entry.best(), nonceOf(api, user), nonceOf(api, bot)]);
  const chooser = new Chooser({ lane, api, bot, calls }, botNonce, reads);
  lane.on('listed', chooser.note).on('read', chooser.read);
  const rounds = [];
  for (const secret of deal(victims)) {
    const signed = sign(api, calls.victim(secret), user, userNonce + rounds.length);
    const [body, hash] = [signed.toHex(), signed.hash.toHex()];
    let guess = await chooser.play(async () => {
      await sleep(LEAD_MS);
      if (isTold) chooser.read(body);
      await entry.submit(body);
    });
    guess ??= await until('the lane to see a victim', () => chooser.play(() => {}));
    rounds.push({ secret, body, hash, guess });
  }
  await until('all calls to run', async () => (await nonceOf(api, user)) === userNonce + victims && (await nonceOf(api, bot)) === chooser.nonce);
  lane.off('listed', chooser.note).off('read', chooser.read);

  const places = await placesAfter(entry, from);
  const ahead = rounds.filter(({ body, guess }) => places.get(guess.body) < places.get(body));
  return {
    victims,
    read: rounds.filter(({ hash, secret }) => chooser.secrets.get(hash) === secret).length,
    readInTime: ahead.filter(({ guess }) => guess.isInformed).length,
    ahead: ahead.length,
    right: ahead.filter(({ secret, guess }) => guess.secret === secret).length,
  };
}
