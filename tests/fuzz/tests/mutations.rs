//! The fuzz targets as a quick, seeded property test.

use fairlane_fuzz::TARGETS;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

fn mutate(mut bytes: Vec<u8>, rng: &mut ChaCha8Rng) -> Vec<u8> {
    for _ in 0..rng.gen_range(1..4) {
        let (at, len) = (rng.gen_range(0..bytes.len()), rng.gen_range(1..9));
        let value = [0, 1, 0xff, rng.gen()][rng.gen_range(0..4)];
        bytes.iter_mut().skip(at).take(len).for_each(|byte| *byte = value);
    }
    if rng.gen_bool(0.1) {
        bytes.truncate(rng.gen_range(0..bytes.len()));
    }
    bytes
}

#[test]
fn no_decoder_panics_on_mutations_of_good_input() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    for target in TARGETS {
        let samples = (target.samples)();
        assert!(!samples.is_empty() && samples.iter().all(|s| (target.run)(s)), "{}", target.name);
        let mutants =
            samples.iter().cycle().take(4000).map(|sample| mutate(sample.clone(), &mut rng));
        let decoded = mutants.filter(|bytes| (target.run)(bytes)).count();
        assert!((1..4000).contains(&decoded), "{}: {decoded} decoded", target.name);
    }
}
