//! A model from a file.

use std::path::Path;

use super::text::{self, TextFile};
use crate::api::model::Model;
use crate::model::Error;

const MODEL_FILE: TextFile = TextFile {
    name: "a model's file",
    // SBML takes many times the room of the text that it becomes.
    max_bytes: 16 * picard_lang::MAX_TEXT as u64,
    if_too_large: "write it with arrays and loops, and give data as tables, or strip SBML of its annotations",
    if_not_text: "save it as plain text in UTF-8, or unpack it if it is an archive",
    // A guess at a code page could change a name. So other bytes become U+FFFD, which only a comment may hold.
    decode: |bytes| encoding_rs::UTF_8.decode(bytes).0,
};

impl Model {
    /// Compiles a file of the language or of SBML, as [`Model::parse`] does. The model is named after the file, unless the text has a name.
    ///
    /// # Errors
    /// If the file cannot be read, and as [`Model::parse`].
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let (path, (name, text)) = (path.as_ref(), read(path.as_ref())?);
        Self::named(&name, &text).map_err(|problem| Error::Read { path: path.to_owned(), problem })
    }
}

/// The name that a model gets from its file, and its text.
pub(super) fn read(path: &Path) -> Result<(String, String), Error> {
    // The name goes into messages, shaders and result files.
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let text = text::read(path, &MODEL_FILE)
        .map_err(|problem| Error::Read { path: path.to_owned(), problem })?;
    Ok((stem.replace(|letter: char| !letter.is_alphanumeric(), "_"), text))
}
