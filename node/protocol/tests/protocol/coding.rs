use codec::{Decode, Encode};
use fairlane_protocol::{Code, Coded, Message, Payload, Record};
use rand::{seq::IteratorRandom, Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::collections::BTreeMap;

const SIZES: [usize; 9] = [1, 2, 3, 4, 5, 7, 10, 31, 256];

fn some_chunks(
    coded: &Coded,
    n: usize,
    count: usize,
    rng: &mut ChaCha8Rng,
) -> BTreeMap<u16, fairlane_protocol::Chunk> {
    let lanes = (0..n as u16).choose_multiple(rng, count);
    lanes.into_iter().map(|lane| (lane, coded.chunk(lane))).collect()
}

#[test]
fn any_f_plus_one_chunks_rebuild_the_payload() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    for n in SIZES {
        let code = Code::new(n).unwrap();
        assert_eq!(code.needed(), (n - 1) / 3 + 1);
        for len in [0, 1, 2, 127, 1000] {
            let payload: Vec<u8> = (0..len).map(|_| rng.gen()).collect();
            let coded = code.encode(&payload);
            let chunks = some_chunks(&coded, n, code.needed(), &mut rng);
            assert!(chunks.iter().all(|(lane, chunk)| code.verify(coded.root(), *lane, chunk)));
            assert_eq!(code.decode(coded.root(), &chunks).unwrap().0, payload, "n = {n}");
            let too_few = some_chunks(&coded, n, code.needed() - 1, &mut rng);
            assert!(code.decode(coded.root(), &too_few).is_none());
        }
    }
    assert!(Code::new(0).is_none() && Code::new(257).is_none());
}

#[test]
fn a_proof_holds_for_one_index_and_content() {
    let code = Code::new(7).unwrap();
    let coded = code.encode(&(0..=255).collect::<Vec<u8>>());
    let chunk = coded.chunk(3);
    assert_eq!(
        (0..12).filter(|lane| code.verify(coded.root(), *lane, &chunk)).collect::<Vec<_>>(),
        [3]
    );
    let mut changed = chunk.clone();
    std::sync::Arc::make_mut(&mut changed.data)[0] ^= 1;
    let mut shortened = chunk;
    shortened.proof.pop();
    assert!(!code.verify(coded.root(), 3, &changed) && !code.verify(coded.root(), 3, &shortened));
}

#[test]
fn bad_coding_fails_whichever_chunks_a_validator_has() {
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    let spoilers: [fn(&mut Vec<u8>); 3] = [|s| s[5] ^= 1, |s| s.push(0), |s| s.clear()];
    for n in [2, 4, 7, 10] {
        let code = Code::new(n).unwrap();
        let good = code.encode(&[9; 100]);
        for (spoiled, spoil) in (0..n).flat_map(|lane| spoilers.map(|spoil| (lane, spoil))) {
            let mut shards: Vec<_> =
                (0..n).map(|lane| good.chunk(lane as u16).data.to_vec()).collect();
            spoil(&mut shards[spoiled]);
            let bad = Coded::from_shards(shards);
            for _ in 0..20 {
                assert!(code
                    .decode(bad.root(), &some_chunks(&bad, n, code.needed(), &mut rng))
                    .is_none());
            }
        }
    }
}

/// Mutations of real messages and records: each decodes or fails, and a node survives those that decode.
#[test]
fn mutated_input_never_panics() {
    use crate::cluster::*;
    use fairlane_protocol::{Event, Node};

    let mut cluster = Cluster::new(4);
    cluster.cut_off = vec![3];
    (0..3)
        .for_each(|lane| assert_eq!(cluster.submit(lane, &tx(1 + lane as u8, 0)), Some(Ok(true))));
    cluster.run(20);
    cluster.cut_off.clear();
    cluster.run(3000);
    let (messages, journal) = (cluster.delivered.clone(), cluster.journals[0].clone());
    let mut rng = ChaCha8Rng::seed_from_u64(3);
    let mut mutate = |mut bytes: Vec<u8>| {
        for _ in 0..rng.gen_range(1..4) {
            let (at, len) = (rng.gen_range(0..bytes.len()), rng.gen_range(1..9));
            let value = [0, 0xff, rng.gen()][rng.gen_range(0..3)];
            bytes.iter_mut().skip(at).take(len).for_each(|byte| *byte = value);
        }
        bytes
    };
    let mut decoded = 0;
    cluster.checks = false;
    for (from, to, message) in messages.iter().cycle().take(20_000) {
        if let Ok(message) = Message::decode(&mut &mutate(message.encode())[..]) {
            cluster.feed(*to, Event::Received { from: *from, message });
            decoded += 1;
        }
    }
    assert!(decoded > 10_000);
    for record in journal.iter().cycle().take(5000) {
        if let Record::Sealed { payload, .. } = record {
            if let Some(payload) = Payload::parse(&mutate(payload.encode())) {
                assert!(
                    payload.numbers().is_sorted_by(|a, b| a < b)
                        && payload.numbers().all(|n| n < payload.next)
                );
            }
        }
    }
    assert_eq!(Node::start(&config(4, 0), &journal, cluster.now).0.stamped().count(), 3);
}
