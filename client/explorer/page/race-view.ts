import { messageOf, quote } from '../../src/errors.js';
import type { Nodes } from '../../src/nodes.js';
import { byId, el, show, txLink } from './dom.js';
import type { Feed } from './feed.js';
import type { Race } from './race.js';
import { timeline } from './timeline.js';
import { account, verdictOf } from './verdict.js';

function place(race: Race, name: 'victim' | 'attacker'): HTMLElement {
  const { outcome } = race[name];
  const where = outcome.state === 'executed' ? `block ${outcome.block}, index ${outcome.index}` : outcome.state;
  return el('li', 'chips', el('strong', name, name === 'victim' ? 'Victim' : 'Attacker'), txLink(outcome.tx), el('span', '', where));
}

function showRace(race: Race, isStock: boolean): void {
  const { winner, why } = verdictOf(race, isStock);
  const [victim, attacker] = [race.victim.receipt, race.attacker.receipt];
  const places = [place(race, 'victim'), place(race, 'attacker')];
  show(byId('race-verdict'), el('strong', winner, winner ? `The ${winner} won.` : 'Nobody won.'), ` ${why}`);
  show(
    byId('race-detail'),
    race.takings && el('p', 'takings', account(race.takings)),
    el('ol', 'places', ...(winner === 'attacker' ? places.reverse() : places)),
    victim?.release && attacker?.release && timeline([{ receipt: victim, name: 'victim' }, { receipt: attacker, name: 'attacker' }]),
  );
}

export function offerRace(nodes: Nodes, feed: Feed): void {
  const button = byId('run-race');
  const say = (text: string) => show(byId('race-verdict'), text);
  const run = async () => {
    if (button.ariaDisabled === 'true' || !feed.chain?.isDevelopment) return;
    // Unlike `disabled`, this leaves the focus on the button.
    button.ariaDisabled = 'true';
    show(byId('race-detail'));
    say('Signing…');
    try {
      const { runRace } = await import('./race.js');
      showRace(await runRace(nodes, say), feed.status?.mode === 'stock');
    } catch (error) {
      say(`The race failed: ${quote(messageOf(error))}`);
    } finally {
      button.ariaDisabled = 'false';
    }
  };
  button.addEventListener('click', () => void run());
}
