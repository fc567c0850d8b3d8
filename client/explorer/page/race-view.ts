import { messageOf, quote } from '../../src/errors.js';
import type { Nodes } from '../../src/nodes.js';
import { effectTag } from './call-view.js';
import { byId, el, show, txLink } from './dom.js';
import type { Feed } from './feed.js';
import type { Race } from './race.js';
import { timeline } from './timeline.js';
import { account, verdictOf } from './verdict.js';

/** All races use the same two accounts, so the tabs of a browser take turns. */
const LOCK = 'race';

function place(race: Race, name: 'victim' | 'attacker'): HTMLElement {
  const { tx, outcome, receipt } = race[name];
  const isExecuted = outcome?.state === 'executed';
  const where = isExecuted ? `block ${outcome.block}, index ${outcome.index}` : (outcome?.state ?? 'no end yet');
  const link = txLink(tx, isExecuted && !receipt?.turn ? outcome.block : undefined);
  const label = el('strong', name, name === 'victim' ? 'Victim' : 'Attacker');
  return el('li', 'chips', label, link, el('span', '', where), isExecuted && outcome.error && effectTag({ value: outcome }));
}

function showRace(race: Race, feed: Feed): void {
  const { winner, headline, why } = verdictOf(race, feed.status?.mode === 'stock');
  const [victim, attacker] = [race.victim.receipt, race.attacker.receipt];
  const places = [place(race, 'victim'), place(race, 'attacker')];
  show(byId('race-verdict'), el('strong', winner, headline), ` ${why}`);
  show(
    byId('race-detail'),
    race.lostEntry && el('p', '', 'The victim’s entry went away during the race, and the other nodes were asked.'),
    winner && race.takings && el('p', 'takings', account(race.takings)),
    el('ol', 'places', ...(winner === 'attacker' ? places.reverse() : places)),
    victim?.release && attacker?.release && timeline([{ receipt: victim, name: 'victim' }, { receipt: attacker, name: 'attacker' }], feed),
  );
}

export function offerRace(nodes: Nodes, feed: Feed): void {
  const button = byId('run-race');
  const say = (text: string) => show(byId('race-verdict'), text);
  let running: AbortController | undefined;

  const race = async (signal: AbortSignal) => {
    const onProgress = (text: string) => signal.aborted || say(text);
    onProgress('Signing…');
    const { runRace } = await import('./race.js');
    const result = await runRace(nodes, { signal, onProgress });
    if (!signal.aborted) showRace(result, feed);
  };
  const run = async () => {
    if (running || !feed.chain?.isDevelopment) return;
    const { signal } = (running = new AbortController());
    // Unlike `disabled`, this leaves the focus on the button.
    button.ariaDisabled = 'true';
    show(byId('race-detail'));
    say('Starting…');
    try {
      const { held } = await navigator.locks.query();
      if (held?.some(({ name }) => name === LOCK) && !signal.aborted) say('Waiting for the race in another tab to end…');
      await navigator.locks.request(LOCK, { signal }, () => race(signal));
    } catch (error) {
      if (!signal.aborted) say(`The race could not start: ${quote(messageOf(error))}`);
    } finally {
      running = undefined;
      button.ariaDisabled = 'false';
    }
  };
  button.addEventListener('click', () => void run());
  feed.onNewChain(() => {
    running?.abort();
    say(running ? 'The race was called off: the nodes now run another chain.' : '');
    show(byId('race-detail'));
  });
}
