//! From a file to its text, whatever the encoding.

use std::borrow::Cow;
use std::io::Read;
use std::path::Path;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::Encoding;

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
    let text = decode(&bytes);
    if text.starts_with("PK\u{3}\u{4}") || text.contains('\0') {
        return Err("it is not text, or is in UTF-32, or in UTF-16 with no byte-order mark; export it from its program as \"CSV UTF-8\"".to_owned());
    }
    // A byte-order mark may be doubled, and DOS ends a file with a mark of its own.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\u{1a}', '\r', '\n']);
    // Lines are counted by their line feeds.
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

/// A byte-order mark overrules the detector's guess.
fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&bytes[..bytes.len().min(SAMPLE)], bytes.len() <= SAMPLE);
    Encoding::decode(detector.guess(None, Utf8Detection::Allow), bytes).0
}
