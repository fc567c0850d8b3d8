//! What becomes of a peer's message.
//!
//! One that this node has no use for costs nothing beyond its place in the budget. Correct peers
//! send those whenever one of the two has yet to reach a validator set.

use super::Links;
use crate::{
    inbox::Input,
    intake::network::wire::{Kind, Malformed, Wire},
    LOG,
};
use codec::DecodeAll;
use fairlane_protocol::{Event, Message, Now};
use sc_network::PeerId;

impl Links {
    pub fn receive(&mut self, peer: PeerId, bytes: &[u8], now: Now) {
        let Some(account) = self.links.get(&peer).map(|link| link.account.clone()) else { return };
        if let Some(lane) = self.links.get(&peer).and_then(|link| link.lane) {
            self.signs.note_message(lane);
        }
        let validators = self.identity.set.keys.len();
        let slot = self.slot.micros();
        let is_admitted =
            account.budget.lock().admit(Kind::of(bytes), bytes.len(), validators, slot, now.uptime);
        if is_admitted && self.read(peer, bytes, now).is_err() {
            log::debug!(target: LOG, "{peer} sent a malformed message");
            account.note_malformed(peer, &*self.network);
        }
        if self.links.get(&peer).is_some_and(|link| self.must_go(link, now)) {
            self.enforce_bans(now);
        }
    }

    fn read(&mut self, peer: PeerId, bytes: &[u8], now: Now) -> Result<(), Malformed> {
        let Some(link) = self.links.get(&peer) else { return Ok(()) };
        if link.lane.is_none() && Kind::of(bytes) == Kind::Lane {
            return Ok(());
        }
        let (own_set, has_lane) = (self.identity.set.id, self.identity.key.is_some());
        let to_driver = |event| {
            // A driver that lags is not the peer's fault, and the protocol repairs the loss.
            self.inbox.offer(Input::Peer { set: own_set, event }, bytes.len(), &link.account.room);
        };
        match (Wire::decode_all(&mut &bytes[..]).map_err(|_| Malformed)?, link.lane) {
            (Wire::Hello(claim), _) => self.on_hello(peer, *claim, now)?,
            (Wire::Directory(claims), _) => self.learn(claims.into_inner(), now)?,
            (Wire::AskTime(asked), _) => {
                self.clocks.answer(&peer, asked, now).iter().for_each(|answer| link.send(answer))
            }
            (Wire::Time { asked, clock }, _) => self.on_time(peer, asked, clock, now),
            (Wire::Forward(body), _) if has_lane => {
                self.forwards.take(peer, link.account.clone(), link.outbox.clone(), body)
            }
            (Wire::Answer { tx, best, result }, Some(by)) if !has_lane => {
                to_driver(Event::Answered { by, tx, best, result })
            }
            (Wire::AskNonce { id, account }, _) => {
                let is_allowed = has_lane && link.account.budget.lock().take_question();
                self.nonces.take_question(id, account, link.outbox.clone(), is_allowed)
            }
            (Wire::Nonce { id, next }, Some(from)) => self.nonces.take_answer(from, id, next),
            (Wire::Outside(message), _) => {
                // A listing has a certificate, and the driver's own thread checks each signature.
                let has_votes = matches!(*message, Message::Carried(_));
                let votes = if has_votes { self.identity.set.keys.len() } else { 0 };
                if link.account.budget.lock().begin_check(bytes.len() + 1024 * votes) {
                    to_driver(Event::FromOutside(*message))
                }
            }
            (Wire::Lane { set, message }, Some(from)) if set == own_set => {
                to_driver(Event::Received { from, message: *message })
            }
            (
                Wire::Forward(_) | Wire::Answer { .. } | Wire::Nonce { .. } | Wire::Lane { .. },
                _,
            ) => {}
        }
        Ok(())
    }

    fn on_time(&mut self, peer: PeerId, number: u64, clock: u64, now: Now) {
        let asked = self.links.get_mut(&peer).and_then(|link| link.reading.note_answer(number));
        asked.into_iter().for_each(|asked| self.clocks.note(&peer, asked, clock, now));
    }
}
