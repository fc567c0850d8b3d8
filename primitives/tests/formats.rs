//! Certificates at every size of set, and the bytes that chains store for ever.

use codec::{DecodeAll, Encode};
use fairlane_primitives::{
    api::{Progress, Sealing},
    testing::{pair, Committee},
    Certificate, CertificateError, Footprint, Header, Nonce, Stamp, TxHash,
};
use sp_core::H256;

fn header() -> Header {
    let hash = H256::repeat_byte;
    Header {
        chain: hash(1),
        set: 2,
        lane: 3,
        position: 4,
        parent: hash(5),
        stamps: hash(6),
        root: hash(7),
    }
}

#[test]
fn a_certificate_needs_n_minus_f_signatures() {
    for (n, quorum) in [(1, 1), (2, 2), (3, 3), (4, 3), (5, 4), (6, 5), (7, 5), (9, 7), (31, 21)] {
        let mut committee = Committee::new(n, H256::zero());
        committee.signers = (n - quorum..n).map(|lane| lane as u16).collect();
        assert_eq!(committee.certify(&header()).verify(&header(), &committee.set), Ok(()));
        committee.signers.pop();
        let verdict = committee.certify(&header()).verify(&header(), &committee.set);
        assert_eq!(verdict, Err(CertificateError::TooFewSignatures), "n = {n}");
    }
}

#[test]
fn the_bitmap_must_match_the_set_and_the_signatures() {
    let committee = Committee::new(4, H256::zero());
    for (bitmap, error) in [
        (vec![0b1_0011], CertificateError::Malformed),
        (vec![0b1111], CertificateError::Malformed),
        (vec![0b0111, 0], CertificateError::Malformed),
        (vec![0b1011], CertificateError::BadSignature),
    ] {
        let mut certificate = committee.certify(&header());
        certificate.signers = bitmap.try_into().unwrap();
        assert_eq!(certificate.verify(&header(), &committee.set), Err(error));
    }
}

#[test]
fn a_vote_and_a_countersignature_cannot_stand_for_each_other() {
    let (committee, header) = (Committee::new(4, H256::zero()), header());
    let recorded =
        |signature| Certificate::short(signature).verify_recorded(&header, &committee.set);
    let countersignature = Committee::countersign(&header);
    assert!(!header.is_signed_by(&committee.set.keys[3], &countersignature));
    let short = Certificate::short(countersignature.clone());
    assert_eq!(short.verify(&header, &committee.set), Err(CertificateError::Malformed));
    assert_eq!(recorded(countersignature), Ok(()));
    assert_eq!(recorded(header.sign(&pair(3))), Err(CertificateError::BadSignature));
    assert_eq!(recorded(header.as_certified().sign(&pair(2))), Err(CertificateError::BadSignature));
    // The blocks of runtimes before version 7.
    assert_eq!(committee.certify(&header).verify_recorded(&header, &committee.set), Ok(()));
    assert_eq!(committee.certify(&header).encode()[..3], [4, 0b111, 3 * 4]);
}

#[test]
fn a_header_hashes_as_in_format_1() {
    // BLAKE2b-256 of the prefix and the fields, computed with Python's hashlib.
    assert_eq!(
        format!("{:x}", header().hash()),
        "b32f0874d796fa4c9c33e58d0d235f04a6b8dad7885519c7ee64610411aaf7c9"
    );
}

#[test]
fn a_batch_encodes_as_in_format_1() {
    let tx = TxHash::repeat_byte(0xaa);
    let logs = [(0, vec![Stamp { tx, number: 5 }], 9), (0, vec![Stamp { tx, number: 10 }], 11)];
    let batch = Committee::new(1, H256::zero()).batch(&logs).unwrap();
    let signature = batch.lanes[0].certificate.signatures[0].encode();
    // Compact numbers below 64 are one byte: the number times four.
    let expected: [&[u8]; 9] = [
        &[4],
        &[0xaa; 32],
        &[4, 0, 0, 8],
        &[4, 0, 5 * 4, 3 * 4],
        &[7; 32],
        &[4, 0, 4, 0],
        &[7; 32],
        // No signers, and one signature.
        &[0, 4],
        &signature,
    ];
    assert_eq!(batch.encode(), expected.concat());
}

#[test]
fn a_footprint_encodes_as_in_version_2() {
    let nonce = Some(Nonce { account: vec![9], own: 3, next: 2 });
    let footprint =
        Footprint { provides: vec![vec![5]], room: 258, longevity: 7, nonce, ..Default::default() };
    let expected: [&[u8]; 4] =
        [&[0, 4, 4, 5], &[2, 1, 0, 0, 7, 0, 0, 0], &[1, 4, 9, 3 * 4, 2 * 4], &[0, 0]];
    assert_eq!(footprint.encode(), expected.concat());
}

#[test]
fn progress_decodes_with_and_without_sealing() {
    let old = Progress { room: vec![5], discarded: vec![H256::zero()], ..Default::default() };
    let bytes = (&old.heads, &old.room, old.awaited, &old.discarded).encode();
    assert_eq!(Progress::decode_all(&mut &bytes[..]), Ok(old.clone()));
    let new = Progress { sealing: Some(Sealing { round: 3, ..Default::default() }), ..old };
    assert!(new.encode().starts_with(&bytes));
    assert_eq!(Progress::decode_all(&mut &new.encode()[..]), Ok(new));
}
