//! Asks for chunks and bodies that it has, and sends chunks of microblocks that do not exist.

use super::{Adversary, Context};
use fairlane_protocol::{Chunk, Message};
use rand::Rng;

pub struct RepairFlooder;

impl Adversary for RepairFlooder {
    fn pulse(&mut self, context: &mut Context) {
        if !context.rng.gen_bool(0.2) {
            return;
        }
        let peers = context.peers();
        let victim = peers[context.rng.gen_range(0..peers.len())];
        let lane = context.rng.gen_range(0..context.members.len());
        let head = context.finalized.progress.heads[lane].position;
        let lane = lane as u16;
        for _ in 0..8 {
            let positions = vec![head; 32].try_into().unwrap();
            context.send([victim], Message::WantChunks { lane, positions });
        }
        context
            .send([victim], Message::WantBodies(context.best.upcoming.clone().try_into().unwrap()));
        let chunk = Chunk { data: vec![0; 64].into(), proof: Default::default() };
        let position = head + context.rng.gen_range(1..1000);
        context.send(peers, Message::Chunk { lane, position, chunk });
    }
}
