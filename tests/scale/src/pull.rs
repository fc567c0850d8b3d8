//! The baseline of the Imitater paper: a mempool in which the owner sends each microblock whole, a
//! quorum acknowledges it, and whoever lacks it asks for it. It has no stamps.
//!
//! A faulty validator sends its own to a bare quorum, and asks every signer for all the others'.

use crate::{links::Links, Ledger, Outcome, Setup, TRANSACTION_BYTES};

const SEAL_EVERY_MILLIS: u64 = 50;
const SIGNATURE_BYTES: usize = 64;
const ID_BYTES: usize = 32;

#[derive(Clone, Copy)]
enum Kind {
    Microblock,
    Ack,
    Proof,
    Request,
}

struct Microblock {
    owner: usize,
    txs: Vec<usize>,
    holders: Vec<bool>,
    signers: Vec<usize>,
}

pub fn run(setup: &Setup) -> Outcome {
    let n = setup.validators;
    let quorum = n - (n - 1) / 3;
    let group_bytes = setup.group * TRANSACTION_BYTES;
    let (mut links, mut ledger) = (Links::new(setup), Ledger::new(setup));
    let (mut unsealed, mut microblocks) = (vec![Vec::new(); n], Vec::<Microblock>::new());
    for now in 0..setup.millis {
        ledger.send(now).into_iter().for_each(|(tx, to)| unsealed[to].push(tx));
        let mut arrivals: Vec<_> = links.step(now).collect();
        for owner in (0..n).filter(|owner| (now + *owner as u64).is_multiple_of(SEAL_EVERY_MILLIS))
        {
            let txs = std::mem::take(&mut unsealed[owner]);
            if txs.is_empty() {
                continue;
            }
            let id = microblocks.len();
            let reach = if setup.is_faulty(owner) { quorum } else { n };
            for to in (1..reach).map(|step| (owner + step) % n) {
                links.send(owner, to, txs.len() * group_bytes, true, (Kind::Microblock, id));
            }
            microblocks.push(Microblock {
                owner,
                txs,
                holders: vec![false; n],
                signers: Vec::new(),
            });
            arrivals.push((owner, owner, (Kind::Microblock, id)));
        }

        for (from, to, (kind, id)) in arrivals {
            let Microblock { owner, txs, holders, signers } = &mut microblocks[id];
            let is_faulty = setup.is_faulty(to);
            match kind {
                Kind::Microblock if !std::mem::replace(&mut holders[to], true) => {
                    links.send(to, *owner, ID_BYTES + SIGNATURE_BYTES, false, (Kind::Ack, id));
                    for tx in txs.iter().filter(|_| !is_faulty) {
                        ledger.held(*tx, now);
                    }
                }
                Kind::Ack if signers.len() < quorum => {
                    signers.push(from);
                    for peer in (0..n).filter(|peer| signers.len() == quorum && peer != owner) {
                        links.send(
                            *owner,
                            peer,
                            ID_BYTES + SIGNATURE_BYTES,
                            false,
                            (Kind::Proof, id),
                        );
                    }
                }
                Kind::Proof => {
                    let correct: Vec<_> =
                        signers.iter().filter(|signer| !setup.is_faulty(**signer)).collect();
                    let asked = match is_faulty {
                        true => &correct[..],
                        // Generously: it asks one correct signer, and only if the owner withholds.
                        false if !holders[to] && setup.is_faulty(*owner) => {
                            &correct[to % correct.len()..][..1]
                        }
                        false => &[],
                    };
                    asked.iter().for_each(|signer| {
                        links.send(to, **signer, ID_BYTES, false, (Kind::Request, id))
                    });
                }
                Kind::Request => {
                    links.send(to, from, txs.len() * group_bytes, true, (Kind::Microblock, id))
                }
                Kind::Microblock | Kind::Ack => {}
            }
        }
    }
    ledger.outcome(links.bytes_received)
}
