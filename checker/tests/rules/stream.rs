//! Bytes that are not a whole, well-formed certificate.

use crate::support::*;
use crate::writer::{Writer, encode};
use deltacert_certs::{Language, Subject};
use deltacert_checker::check;

fn valid() -> Vec<u8> {
    Case::new("x", &["(< x 1)"]).at(&[0.0]).bytes()
}

#[track_caller]
fn is_rejected(bytes: &[u8], reason: &str) {
    let message = check(bytes).unwrap_err().to_string();
    assert!(message.contains(reason), "`{message}`, not `{reason}`");
}

/// A certificate with these frames, and hashes that match.
fn framed(frames: &[Vec<u8>]) -> Vec<u8> {
    let subject = Subject::new(Language::Smt2, "(declare-fun x () Real) (check-sat)");
    let mut writer = Writer::new(Vec::new(), &subject).unwrap();
    frames.iter().for_each(|frame| writer.frame(frame).unwrap());
    writer.finish().unwrap()
}

#[test]
fn rejects_every_truncation() {
    let bytes = valid();
    check(&bytes).unwrap();
    (0..bytes.len())
        .for_each(|length| is_rejected(&bytes[..length], "certificate: it is truncated"));
}

#[test]
fn rejects_a_change_to_any_byte() {
    let valid = valid();
    for place in 0..valid.len() {
        let mut bytes = valid.clone();
        bytes[place] ^= 1 << (place % 8);
        is_rejected(&bytes, "certificate: ");
    }
}

#[test]
fn names_each_kind_of_damage() {
    let with = |place: usize, byte| {
        let mut bytes = valid();
        bytes[place] = byte;
        bytes
    };
    is_rejected(&with(0, b'('), "this is not a deltacert certificate");
    is_rejected(&with(8, 4), "it has format version 4, but this release reads versions 1 to 3");
    is_rejected(&with(15, 1), "a frame is past the limit of 8388608 bytes");
    is_rejected(&with(30, b'!'), "the source does not have the recorded SHA-256");
    is_rejected(&with(valid().len() - 40, 9), "the checksum does not match");
    is_rejected(&[valid(), vec![0]].concat(), "there are bytes after its end");
}

#[test]
fn rejects_a_frame_that_is_not_one_record() {
    is_rejected(&framed(&[vec![99]]), "a record is malformed");
    is_rejected(&framed(&[[encode(&query("1")), vec![0]].concat()]), "it has spare bytes");
    // A Root that claims to have 2⁶⁰ steps.
    is_rejected(
        &framed(&[encode(&query("1")), encode(&(4_u32, 1_u64 << 60))]),
        "a record is malformed",
    );
}

#[test]
fn rejects_a_malformed_fraction() {
    let with_delta = |text: &str| framed(&[encode(&(0_u32, text))]);
    is_rejected(&with_delta("1/3"), "it ends before the verdict");
    for text in ["1/0", "", "1/", "1/-2", "+1", "0.5", "1 0", "1_0", "1/2/3"] {
        is_rejected(&with_delta(text), "a fraction is malformed");
    }
    is_rejected(&with_delta(&"1".repeat(10_001)), "past the limit of 10000 characters");
}

#[test]
fn rejects_a_dyadic_past_its_limits() {
    // A Root with one Split, at a lower bound on variable 0.
    let splitting_at =
        |at: (i64, i32)| framed(&[encode(&query("1")), encode(&([4_u32, 1, 1, 1, 0, 0], at))]);
    is_rejected(&splitting_at((-(1 << 53), 1100)), "it ends before the verdict");
    for at in [((1 << 53) + 1, 0), (i64::MIN, 0), (1, 1101), (1, i32::MIN)] {
        is_rejected(
            &splitting_at(at),
            "past the limit of 2^53 for a mantissa or 1100 for an exponent",
        );
    }
}
