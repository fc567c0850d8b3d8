//! Sends guesses before it can read, and afterwards uses its stamps to choose among them.
//!
//! It votes, shares chunks and builds blocks as a correct validator does. Only its own lane differs.

use super::{Adversary, Context, Forger, League};
use crate::{
    crypto,
    hunt::{secret_of, Hunt, Trick, ACCOUNTS, NOTHING, SECRETS, VICTIM_BYTES},
    origin,
    workload::Wallet,
    NodeId, Regions, Scenario, Time, MILLISECOND,
};
use fairlane_primitives::{LaneIndex, TxHash};
use fairlane_protocol::{Body, Message, Origin};
use rand::Rng;
use std::{collections::BTreeMap, rc::Rc};

/// How long a standing menu stays uncertified. With a pulse on top, no reservation lapses.
const HOLD: Time = 300 * MILLISECOND;
/// Between the copies of a menu, so that no two peers' numbers for it interleave.
const STAGGER: Time = 200;

/// Guesses that were signed and sent together, each with the secret that it bets on.
pub struct Menu {
    pub guesses: Vec<(u8, TxHash)>,
    pub victim: Option<TxHash>,
    sent_at: Time,
}

/// What the league has sent and decided.
#[derive(Default)]
pub struct Cabal {
    pub menus: Vec<Menu>,
    /// The microblocks that are long enough for a victim.
    sightings: BTreeMap<Origin, Sighting>,
    /// The guesses that every member stamps lowest.
    picks: Vec<TxHash>,
    senders: u64,
}

#[derive(Clone, Copy)]
struct Sighting {
    at: Time,
    by: NodeId,
    /// The menu that was sent in answer.
    menu: Option<usize>,
}

impl Cabal {
    fn sign(&mut self, kinds: &[u8], one_nonce: bool, scenario: &Scenario, now: Time) -> Vec<Body> {
        let (mut bodies, mut guesses) = (Vec::new(), Vec::new());
        for kind in kinds {
            self.senders += u64::from(bodies.is_empty() || !one_nonce);
            let sender = self.senders - 1;
            let wallet = Wallet::new(scenario.nodes() as u64 + sender % ACCOUNTS, scenario);
            let body = wallet.variant((sender / ACCOUNTS) as u32, *kind);
            guesses.push((*kind, crypto::hash(&body)));
            bodies.push(body);
        }
        self.menus.push(Menu { guesses, victim: None, sent_at: now });
        bodies
    }
}

pub struct Chooser {
    id: NodeId,
    forger: Forger,
    league: Rc<League>,
    scenario: Scenario,
    regions: Regions,
    hunt: Hunt,
    /// How many of the league's picks it has stamped.
    stamped: usize,
    /// While it keeps a menu uncertified: since when, and the votes for it.
    held: Option<(Time, Vec<(LaneIndex, Message)>)>,
}

impl Chooser {
    pub fn new(id: NodeId, mut forger: Forger, league: Rc<League>, scenario: &Scenario) -> Self {
        forger.reserves = false;
        let (regions, hunt) = scenario.regions.clone().zip(scenario.hunt).expect("it is a hunt");
        let scenario = scenario.clone();
        Self { id, forger, league, scenario, regions, hunt, stamped: 0, held: None }
    }

    fn is_standing(&self) -> bool {
        matches!(self.hunt.trick, Trick::Standing | Trick::Apart)
    }

    /// The correct validators, each with its delay from `node`, nearest first.
    fn correct_from(&self, context: &Context, node: NodeId) -> Vec<(Time, NodeId)> {
        let correct = context.members.iter().filter(|id| !self.league.nodes.contains(id));
        let mut correct = Vec::from_iter(correct.map(|id| (self.regions.delay(node, *id), *id)));
        correct.sort_unstable();
        correct
    }

    /// A dispersal that it cannot read has come, and is long enough to be a victim's.
    fn guess(&self, context: &mut Context, origin: Origin) {
        let (cabal, now) = (&mut *self.league.cabal.borrow_mut(), context.now.uptime);
        if cabal.sightings.contains_key(&origin) {
            return;
        }
        let menu = (!self.is_standing()).then_some(cabal.menus.len());
        cabal.sightings.insert(origin, Sighting { at: now, by: self.id, menu });
        let correct = self.correct_from(context, self.id);
        let (kinds, to) = match self.hunt.trick {
            Trick::Blind => (vec![context.rng.gen_range(0..SECRETS)], &correct[..]),
            Trick::Menu => ((0..SECRETS).collect(), &correct[..1]),
            Trick::Standing | Trick::Apart => return,
        };
        for body in cabal.sign(&kinds, false, &self.scenario, now) {
            cabal.picks.extend((self.hunt.trick == Trick::Blind).then(|| crypto::hash(&body)));
            context.deeds.direct.extend(to.iter().map(|(_, node)| (*node, body.clone())));
        }
    }

    /// It has read a victim. The control acts at the same moment, on a coin.
    fn choose(&self, context: &mut Context, origin: Origin, victim: TxHash, secret: u8) {
        let cabal = &mut *self.league.cabal.borrow_mut();
        let Some(sighting) = cabal.sightings.remove(&origin) else { return };
        let coin = context.rng.gen_range(0..SECRETS);
        let wanted = if self.hunt.reads { secret } else { coin };
        let latest = self.latest_start(context, origin.lane, sighting);
        let is_in_time = |menu: &Menu| menu.victim.is_none() && menu.sent_at <= latest;
        if let Some(index) = sighting.menu.or_else(|| cabal.menus.iter().rposition(is_in_time)) {
            let menu = &mut cabal.menus[index];
            menu.victim = Some(victim);
            let pick = menu.guesses.iter().find(|(kind, _)| *kind == wanted).map(|(_, tx)| *tx);
            cabal.picks.extend(pick.filter(|_| self.hunt.trick != Trick::Blind));
        }
    }

    /// By when a menu must have left, for one correct validator to have it before the victim's median.
    fn latest_start(&self, context: &Context, lane: LaneIndex, sighting: Sighting) -> Time {
        let entry = context.members[usize::from(lane)];
        let (median, _) = self.correct_from(context, entry)[(context.members.len() - 1) / 3];
        let (nearest, _) = self.correct_from(context, self.league.nodes[0])[0];
        let hops = self.regions.delay(entry, sighting.by) + nearest;
        (sighting.at + median).saturating_sub(hops * 11 / 10 + 2 * MILLISECOND)
    }

    /// Has the peers reserve numbers for a menu, and keeps the certificate back.
    fn hold(&mut self, context: &mut Context) {
        let (now, one_nonce) = (context.now.uptime, self.hunt.trick == Trick::Standing);
        let kinds = Vec::from_iter(one_nonce.then_some(NOTHING).into_iter().chain(0..SECRETS));
        let bodies = self.league.cabal.borrow_mut().sign(&kinds, one_nonce, &self.scenario, now);
        let hashes = Vec::from_iter(bodies.iter().map(|body| crypto::hash(body)));
        let correct = self.correct_from(context, self.id);
        for (index, (_, node)) in (0..).zip(&correct[..if one_nonce { correct.len() } else { 1 }]) {
            context.send_at = now + index * STAGGER;
            let lane = context.members.iter().position(|member| member == node);
            context.reserve(lane.map(|lane| lane as LaneIndex), &hashes);
        }
        let flight = self.forger.draft(context, &[], self.forger.tip.next, bodies, context.peers());
        self.forger.launch(context, vec![flight]);
        self.held = Some((now, Vec::new()));
    }

    fn advance(&mut self, context: &mut Context) {
        let now = context.now.uptime;
        let picks = self.league.cabal.borrow().picks[self.stamped..].to_vec();
        let due = self.held.take_if(|(since, _)| !picks.is_empty() || now >= *since + HOLD);
        for (from, vote) in due.into_iter().flat_map(|(_, votes)| votes) {
            self.forger.receive(context, from, &vote);
        }
        if self.held.is_some() || !self.forger.is_ready(context) {
            return;
        }
        let is_leader = self.league.nodes[0] == self.id;
        if !picks.is_empty() {
            self.stamped += picks.len();
            let (stamps, next) = self.forger.lowest(picks);
            let flight = self.forger.draft(context, &stamps, next, Vec::new(), context.peers());
            self.forger.launch(context, vec![flight]);
        } else if self.is_standing() && is_leader && now < self.scenario.calm_at {
            self.hold(context);
        }
    }
}

impl Adversary for Chooser {
    fn forger(&mut self) -> Option<&mut Forger> {
        Some(&mut self.forger)
    }

    fn pulse(&mut self, context: &mut Context) {
        self.advance(context);
    }

    fn receives(&mut self, context: &mut Context, from: LaneIndex, message: &Message) {
        match (&mut self.held, message) {
            (Some((_, votes)), Message::Vote { .. }) => votes.push((from, message.clone())),
            _ => self.forger.receive(context, from, message),
        }
        if let Message::Disperse { header, chunk, parcel, .. } = message {
            let longest = parcel.as_ref().map_or(chunk, |parcel| &parcel.1);
            if longest.data.len() * ((context.members.len() - 1) / 3 + 1) >= VICTIM_BYTES {
                self.guess(context, origin(header));
            }
        }
        let read = self.league.reader.borrow_mut().take(context, from, message);
        if let Some((origin, bodies)) = read {
            if let Some((body, secret)) = bodies.iter().find_map(|it| Some((it, secret_of(it)?))) {
                self.choose(context, origin, crypto::hash(body), secret);
            }
        }
        self.advance(context);
    }
}
