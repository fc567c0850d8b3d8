//! Joins admission to the lanes, or to the forwarder.

mod clients;
mod queries;

pub use queries::Usage;

use crate::{
    admission::Admission, forwarder::Forwarder, handover::Supply, intake::Intake, lanes::Lanes,
    parcels::Parcels, payload::BodyRef, review::Tips, stamper::Stamper, Action, Body, Config,
    Crypto, Event, Message, Now, Record,
};
use fairlane_primitives::{TxHash, ValidatorSet};

/// One node's part in fair ordering, for one validator set.
pub struct Node {
    intake: Intake,
    admission: Admission,
    role: Role,
    /// What a node without a lane still holds from its time as a validator.
    leftovers: Option<Parcels>,
    hash: fn(&[u8]) -> TxHash,
    tips: Tips,
    /// What a node without its key signed when it had it. It must know that if the key returns.
    signed_before: Vec<Record>,
    set: ValidatorSet,
    /// Whether `signed_before` is a whole journal, from a set that this node's chain has yet to reach.
    is_behind: bool,
    microblocks_per_block: usize,
    /// Whether the finalized block lets bodies be read before their place is final.
    is_unsealed: bool,
}

enum Role {
    Validator(Box<Lanes>, Stamper),
    Forwarder(Forwarder),
}

impl Role {
    fn lanes(&self) -> Option<&Lanes> {
        match self {
            Self::Validator(lanes, _) => Some(lanes),
            Self::Forwarder(_) => None,
        }
    }

    fn window(&self) -> Option<&Parcels> {
        self.lanes().map(|lanes| &lanes.parcels)
    }
}

impl Node {
    /// Starts a node from what it has stored before, which is nothing the first time. Give it
    /// an [`Event::Finalized`] before its first tick: until then it takes the runtime to wait for
    /// sealed bodies.
    ///
    /// A journal that speaks of a later validator set has forgotten this one. The node then signs
    /// nothing, and keeps those records for the node that follows it.
    pub fn start(config: &Config, journal: &[Record], now: Now) -> (Self, Vec<Action>) {
        Self::start_with(config, &(), journal, now)
    }

    /// [`Self::start`], for a driver that has its own way to do the costly steps.
    pub fn start_with(
        config: &Config,
        crypto: &'static dyn Crypto,
        journal: &[Record],
        now: Now,
    ) -> (Self, Vec<Action>) {
        let set = config.settings.validators.clone();
        let is_behind = journal.iter().any(|record| record.set() > Some(set.id));
        let lanes = Lanes::new(config, crypto).filter(|_| !is_behind);
        let (mut admission, mut out) = (Admission::new(config), Vec::new());
        let records = if is_behind { &[] } else { journal };
        let stamps = admission.restore(records, config.hash, lanes.is_some());
        admission.recheck_due(&mut out);

        let is_kept =
            |record: &&Record| is_behind || lanes.is_none() && record.set() == Some(set.id);
        let mut signed_before: Vec<_> = journal.iter().filter(is_kept).cloned().collect();
        if lanes.is_none() && signed_before.is_empty() {
            signed_before.push(Record::reached(set.id));
        }
        let leftovers = lanes.is_none().then(|| Parcels::of_leaver(config, records)).flatten();
        let role =
            match lanes {
                None => Role::Forwarder(Forwarder::new(config, admission.promised())),
                Some(mut lanes) => {
                    let (blind, mut stamper) =
                        (lanes.restore(journal, now, &mut out), Stamper::default());
                    stamper.publish(lanes.published());
                    for (taken, number) in
                        stamps.iter().filter_map(|(tx, it)| Some((admission.get(tx)?, it)))
                    {
                        let spread_at = lanes.parcels.spread_at(&taken.tx).map(|(at, index)| {
                            BodyRef { lane: at.lane, position: at.position, index: index as u16 }
                        });
                        stamper.restore(taken, *number, spread_at);
                    }
                    blind.into_iter().for_each(|stamp| stamper.restore_blind(stamp));
                    Role::Validator(Box::new(lanes), stamper)
                }
            };
        let node = Self {
            intake: Intake::default(),
            admission,
            role,
            leftovers,
            hash: config.hash,
            tips: Tips { tempo: config.tempo, ..Tips::default() },
            signed_before,
            set,
            is_behind,
            microblocks_per_block: config.settings.lane_microblocks_per_block as usize,
            is_unsealed: false,
        };
        (node, out)
    }

    /// Ends the node because fair ordering has ended. Returns the records that replace the journal,
    /// and the clients' transactions that are not settled.
    pub fn stop(self) -> (Vec<Record>, Vec<Body>) {
        let promised = self.admission.promised().into_iter().map(|taken| taken.body).collect();
        let next_set = Record::reached(self.set.id.saturating_add(1));
        (if self.is_behind { self.signed_before } else { vec![next_set] }, promised)
    }

    /// Takes one step.
    pub fn handle(&mut self, now: Now, event: Event) -> Vec<Action> {
        let mut actions = Vec::new();
        let (out, time, tips) = (&mut actions, self.time(now), self.tips);
        let admission = &mut self.admission;
        match (event, &mut self.role) {
            (Event::Submitted { ticket, body, source }, _) => {
                self.arrive((ticket, body), (source, None), time, out)
            }
            (Event::Forwarded { ticket, body, peer }, _) => {
                self.arrive((ticket, body), (clients::FORWARDED, Some(peer)), time, out)
            }
            (Event::Withdrawn { ticket, tx }, _) => self.withdraw(ticket, tx, now, out),
            (Event::Checked { tx, at, verdict }, _) => self.checked(tx, (at, verdict), now, out),
            (Event::Admins(admins), _) => admission.set_admins(admins),
            (Event::Enacted { since, blocks }, _) => admission.enacted(since, &blocks),
            (Event::Best { number, progress, upcoming }, role) => {
                self.tips.best = number;
                admission.set_best(number);
                admission.recheck_due(out);
                if let Role::Validator(lanes, _) = role {
                    lanes.best(number, &progress);
                    lanes.fetch_bodies(upcoming, now, out);
                }
            }
            (Event::Finalized { number, heads, executed, discarded, sealing }, role) => {
                self.is_unsealed = sealing.as_ref().is_none_or(|sealing| sealing.draining);
                self.tips.finalized = number;
                let settled = [&executed[..], &discarded].concat();
                match role {
                    Role::Validator(lanes, stamper) => {
                        lanes.finalized((number, heads), &settled, sealing, now, out);
                        stamper.retain_blind(|tx| lanes.parcels.lacks_place(tx));
                        stamper.publish(lanes.published());
                        lanes.stamp_listed(stamper, now, out);
                    }
                    Role::Forwarder(forwarder) => {
                        settled.iter().for_each(|tx| forwarder.taken(*tx, admission, out));
                        if let Some(parcels) = &mut self.leftovers {
                            let block = (number, &settled[..], &sealing.unwrap_or_default());
                            parcels.follow_from_outside(block, now.uptime, out);
                        }
                        self.leftovers.take_if(|parcels| parcels.is_empty());
                    }
                }
                admission.finalized(number, (&executed, &discarded), out);
                self.give_turns(None, now, out);
                match &mut self.role {
                    Role::Validator(lanes, stamper) => {
                        stamper.review(lanes.recorded(), self.tips, out)
                    }
                    Role::Forwarder(it) => it.finalized(&self.admission, self.tips, now, out),
                }
            }
            (Event::Reviewed(standings), role) => {
                for standing in standings {
                    match role {
                        Role::Validator(_, it) => {
                            it.reviewed(standing, (admission, tips), time, out)
                        }
                        Role::Forwarder(it) => it.reviewed(standing, (admission, tips), out),
                    }
                }
                self.give_turns(None, now, out);
            }

            (Event::Located(places), Role::Validator(lanes, stamper)) => {
                lanes.located(places, stamper, now, out);
                lanes.tend_word(false, out);
                stamper.retain_blind(|tx| lanes.parcels.lacks_place(tx));
                lanes.stamp_listed(stamper, now, out);
            }
            (Event::Received { from, message }, Role::Validator(lanes, stamper)) => {
                lanes.receive(from, message, stamper, now, out);
                if lanes.take_news() {
                    lanes.stamp_listed(stamper, now, out);
                }
            }
            (Event::FromOutside(message), Role::Validator(lanes, stamper)) => {
                lanes.receive_from_anyone(message, stamper, now, out)
            }
            (Event::Connected(peer), Role::Validator(lanes, _)) => lanes.greet(peer, out),
            (Event::Tick, Role::Validator(lanes, stamper)) => {
                lanes.tend_own_lane(stamper, now, out);
                lanes.repair_lanes(now, out);
            }

            (Event::Connected(peer), Role::Forwarder(it)) => it.link((peer, true), admission, out),
            (Event::Disconnected(peer), Role::Forwarder(it)) => {
                it.link((peer, false), admission, out)
            }
            (Event::Answered { by, tx, best, result }, Role::Forwarder(forwarder)) => {
                forwarder.answered((by, tx, best), result, admission, out);
                self.give_turns(None, now, out);
            }
            (Event::Tick, Role::Forwarder(forwarder)) => {
                forwarder.decide_overdue(now, admission, out);
                self.give_turns(None, now, out);
            }
            (Event::Located(places), Role::Forwarder(_)) => {
                if let Some(parcels) = &mut self.leftovers {
                    parcels.located(places, |_, _| None, now.uptime, out);
                }
            }
            (Event::FromOutside(Message::Carried(carried)), Role::Forwarder(_)) => {
                if let Some(parcels) = &mut self.leftovers {
                    parcels.on_carried(*carried, |_| None, now.uptime, out);
                }
            }
            (Event::Received { .. } | Event::FromOutside(_), Role::Forwarder(_))
            | (Event::Disconnected(_) | Event::Answered { .. }, Role::Validator(..)) => {}
        }
        actions
    }

    /// The uptime at which the node wants an [`Event::Tick`], as of the last one.
    pub fn next_tick(&self) -> Option<u64> {
        match &self.role {
            Role::Validator(lanes, _) => lanes.next_tick(),
            Role::Forwarder(forwarder) => forwarder.next_tick(),
        }
    }

    /// Records that can replace the whole journal.
    pub fn snapshot(&self) -> Vec<Record> {
        let mut records = self.signed_before.clone();
        self.role.lanes().into_iter().for_each(|lanes| lanes.snapshot(&mut records));
        self.leftovers.iter().for_each(|parcels| parcels.snapshot(&mut records));
        self.admission.snapshot(&mut records, |taken| match &self.role {
            Role::Validator(_, stamper) => stamper.record(&taken.tx).or(Some(taken.into_record())),
            Role::Forwarder(it) => (!it.is_public(&taken.tx)).then(|| taken.into_record()),
        });
        records
    }

    fn time(&self, now: Now) -> u64 {
        self.role.lanes().map_or(now.clock, |lanes| lanes.time(now))
    }
}
