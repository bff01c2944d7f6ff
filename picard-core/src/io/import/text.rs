//! From a file to its text, whatever the encoding.

use std::io::Read;
use std::path::Path;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};

/// The largest file that is read.
const MAX_BYTES: u64 = 1 << 30;
/// How much of a file shows its encoding.
const SAMPLE: usize = 1 << 16;

pub(super) fn read(path: &Path) -> Result<String, String> {
    let unreadable = |error: std::io::Error| format!("{error}; give the path of a CSV file");
    let too_large = || format!("it is over {} GiB; split it into several files", MAX_BYTES >> 30);
    let (file, mut bytes) = (std::fs::File::open(path).map_err(unreadable)?, Vec::new());
    if file.metadata().map_err(unreadable)?.len() > MAX_BYTES {
        return Err(too_large());
    }
    file.take(MAX_BYTES + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() as u64 > MAX_BYTES {
        return Err(too_large());
    }
    let text = decode(bytes);
    if text.starts_with("PK\u{3}\u{4}") || text.contains('\0') {
        return Err("it is not text; export it from its program as \"CSV UTF-8\"".to_owned());
    }
    // A byte-order mark may be doubled, and DOS ends a file with a mark of its own.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\u{1a}', '\r', '\n']);
    // Lines are counted by their line feeds.
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

fn decode(bytes: Vec<u8>) -> String {
    let utf_32 = |unit: fn([u8; 4]) -> u32| {
        let characters = bytes.as_chunks().0.iter().map(|&bytes| char::from_u32(unit(bytes)));
        characters.map(|character| character.unwrap_or('\0')).collect()
    };
    let sample = &bytes[..bytes.len().min(SAMPLE)];
    // In UTF-16, every other byte of plain text is 0.
    let is_padded = |first: usize| {
        sample.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count() * 4 > sample.len()
    };
    let encoding = match (Encoding::for_bom(&bytes), sample) {
        (_, [0xff, 0xfe, 0, 0, ..]) => return utf_32(u32::from_le_bytes),
        (_, [0, 0, 0xfe, 0xff, ..]) => return utf_32(u32::from_be_bytes),
        (Some((encoding, _)), _) => encoding,
        _ if is_padded(1) => UTF_16LE,
        _ if is_padded(0) => UTF_16BE,
        _ => {
            return String::from_utf8(bytes).unwrap_or_else(|error| {
                let (bytes, mut detector) =
                    (error.as_bytes(), EncodingDetector::new(Iso2022JpDetection::Deny));
                let first = error.utf8_error().valid_up_to().saturating_sub(SAMPLE / 2);
                detector.feed(&bytes[first..bytes.len().min(first + SAMPLE)], false);
                detector.guess(None, Utf8Detection::Deny).decode(bytes).0.into_owned()
            });
        }
    };
    encoding.decode(&bytes).0.into_owned()
}
