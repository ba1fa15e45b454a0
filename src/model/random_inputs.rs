//! Seeded inputs for property tests.

use fastrand::Rng;
use serde_json::Value;

pub fn seeds(count: u64) -> impl Iterator<Item = Rng> {
    (0..count).map(Rng::with_seed)
}

pub fn pick<'a>(rng: &mut Rng, pieces: &[&'a str]) -> &'a str {
    pieces[rng.usize(..pieces.len())]
}

pub fn soup(rng: &mut Rng, pieces: &[&str], most: usize) -> String {
    (0..rng.usize(1..=most)).map(|_| pick(rng, pieces)).collect()
}

pub fn value(rng: &mut Rng, keys: &[&str], depth: usize) -> Value {
    match rng.u8(..if depth == 0 { 4 } else { 9 }) {
        0 => Value::Null,
        1 => rng.i8(..).into(),
        2 => pick(rng, &["string", "object", "array", "#/$defs/a", "#", "(", "NO", "1.10", "a: b\n- #\u{85}"]).into(),
        3 => rng.bool().into(),
        4 => (0..rng.u8(..3)).map(|_| value(rng, keys, depth - 1)).collect(),
        _ => (0..rng.u8(..5)).map(|_| (pick(rng, keys).to_owned(), value(rng, keys, depth - 1))).collect(),
    }
}

/// Damages some bytes: by cutting, repeating or changing them.
pub fn damaged(rng: &mut Rng, original: &[u8]) -> Vec<u8> {
    let mut bytes = original.to_vec();
    for _ in 0..rng.u8(1..4) {
        let start = rng.usize(..=bytes.len());
        let end = bytes.len().min(start + rng.usize(..12));
        let with = [
            Vec::new(),
            bytes[start..end].repeat(2),
            vec![rng.u8(..)],
            pick(rng, &["\"", "{", "}", "\n", "'", "/*", "${", "[", ":", "é"]).into(),
        ];
        bytes.splice(start..end, with[rng.usize(..4)].clone());
    }
    bytes
}
