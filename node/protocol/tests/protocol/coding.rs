use fairlane_protocol::{Code, Coded};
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
