//! NumPy's file of one structured array, as `numpy.lib.format` describes it.

use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};

/// The digits that the number of rows has room for, since it is known only at the end.
const COUNT_WIDTH: usize = 20;
/// The data begin at a multiple of this.
const ALIGNMENT: usize = 64;

pub(super) struct Npy {
    file: BufWriter<File>,
    /// The list of fields, as Python writes it.
    fields: String,
    rows: u64,
}

impl Npy {
    /// Begins a file of `fields`, each a name and a type.
    pub fn new<'a>(
        file: File,
        fields: impl Iterator<Item = (&'a String, &'a str)>,
    ) -> io::Result<Self> {
        let fields = fields.map(|(name, kind)| format!("('{name}', '{kind}'), ")).collect();
        let mut this = Self { file: BufWriter::new(file), fields, rows: 0 };
        this.write_header()?;
        Ok(this)
    }

    /// Writes the lowest version that will do: 2 has room for a long header, and 3 for names beyond ASCII.
    fn write_header(&mut self) -> io::Result<()> {
        let (fields, shape) = (&self.fields, format!("({},)", self.rows));
        let width = COUNT_WIDTH + 3;
        let text =
            format!("{{'descr': [{fields}], 'fortran_order': False, 'shape': {shape:width$}, }}");
        let (version, size_bytes) = match text.len() + ALIGNMENT {
            _ if !text.is_ascii() => (3, 4),
            ..=0xffff => (1, 2),
            _ => (2, 4),
        };
        let before = 8 + size_bytes;
        let length = (before + text.len() + 1).next_multiple_of(ALIGNMENT) - before;
        let size = u32::try_from(length)
            .map_err(|_| io::Error::other("it has too many columns; write CSV"))?;
        let padding = vec![b' '; length - text.len() - 1];
        [
            b"\x93NUMPY",
            &[version, 0][..],
            &size.to_le_bytes()[..size_bytes],
            text.as_bytes(),
            &padding,
            b"\n",
        ]
        .iter()
        .try_for_each(|part| self.file.write_all(part))
    }

    /// Adds a row: the bytes of its first fields, and then `numbers`.
    pub fn row(&mut self, first: &[u8], numbers: &[f64]) -> io::Result<()> {
        self.rows += 1;
        self.file.write_all(first)?;
        numbers.iter().try_for_each(|number| self.file.write_all(&number.to_le_bytes()))
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.file.rewind()?;
        self.write_header()?;
        self.file.flush()
    }
}
