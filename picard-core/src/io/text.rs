//! From a file to its text, whatever the encoding.

use std::borrow::Cow;
use std::io::Read;
use std::path::Path;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::Encoding;

/// How much of a file shows its encoding.
const SAMPLE: usize = 1 << 16;

/// A kind of file that is text.
pub(super) struct TextFile {
    pub name: &'static str,
    /// The size of the largest that is read.
    pub max_bytes: u64,
    /// What to do with one that is larger, and with one that is not text.
    pub if_too_large: &'static str,
    pub if_not_text: &'static str,
    pub decode: fn(&[u8]) -> Cow<'_, str>,
}

pub(super) fn read(path: &Path, kind: &TextFile) -> Result<String, String> {
    let TextFile { name, max_bytes, if_too_large, if_not_text, decode } = *kind;
    let unreadable = |error: std::io::Error| format!("{error}; give the path of {name}");
    let too_large = || match max_bytes >> 30 {
        0 => format!("it is over {} MiB; {if_too_large}", max_bytes >> 20),
        gibibytes => format!("it is over {gibibytes} GiB; {if_too_large}"),
    };
    let (file, mut bytes) = (std::fs::File::open(path).map_err(unreadable)?, Vec::new());
    if file.metadata().map_err(unreadable)?.len() > max_bytes {
        return Err(too_large());
    }
    file.take(max_bytes + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() as u64 > max_bytes {
        return Err(too_large());
    }
    let text = decode(&bytes);
    if text.starts_with("PK\u{3}\u{4}") || text.contains('\0') {
        return Err(format!(
            "it is not text, or is in UTF-32, or in UTF-16 with no byte-order mark; {if_not_text}"
        ));
    }
    // A byte-order mark may be doubled, and DOS ends a file with a mark of its own.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\u{1a}', '\r', '\n']);
    // Lines are counted by their line feeds.
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

/// The text in the encoding that `bytes` seem to have. A byte-order mark overrules the detector's guess.
pub(super) fn guessed(bytes: &[u8]) -> Cow<'_, str> {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&bytes[..bytes.len().min(SAMPLE)], bytes.len() <= SAMPLE);
    Encoding::decode(detector.guess(None, Utf8Detection::Allow), bytes).0
}
