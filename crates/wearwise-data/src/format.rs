use std::fmt;
use std::path::Path;

use encoding_rs::Encoding;

use crate::error::{listed, quoted};
use crate::files::{decode, read_bytes};
use crate::table::MOST_BYTES;
use crate::{Error, Table, text, workbook};

/// What a file cannot say of itself: which sheet holds the [`Table`], or which code page it is in.
///
/// ```
/// use wearwise_data::{Guess, Table, TableFormat};
///
/// let cyrillic = b"unit,state\n\xCD\xE0\xF1\xEE\xF1,0";
/// assert_eq!(Table::from_bytes("pumps", cyrillic)?.guesses(), [Guess::Encoding]);
///
/// let table = TableFormat::new().encoding("windows-1251").parse("pumps", cyrillic)?;
/// assert!(table.guesses().is_empty());
/// # Ok::<(), wearwise_data::Error>(())
/// ```
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct TableFormat {
    sheet: Option<String>,
    encoding: Option<String>,
}

/// A choice that was made in reading a [`Table`], and that a [`TableFormat`] can settle.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Guess {
    /// The text is neither UTF-8 nor UTF-16, and was read as Windows-1252.
    Encoding,
    /// Several visible sheets hold a table, and the first was read.
    #[non_exhaustive]
    Sheet {
        /// The sheet that was read.
        read: String,
        /// The others.
        left_out: Vec<String>,
    },
}

impl fmt::Display for Guess {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Encoding => f.write_str(
                "the text is not UTF-8, and was read as Windows-1252; set encoding to confirm or correct that",
            ),
            Self::Sheet { read, left_out } => write!(
                f,
                "only the sheet {} was read, and not {}; set sheet to confirm or correct that",
                quoted(read),
                listed(left_out.iter().map(String::as_str))
            ),
        }
    }
}

impl TableFormat {
    /// A format that is found from the contents.
    pub fn new() -> Self {
        Self::default()
    }

    /// The name of a workbook's sheet, in any case.
    #[must_use]
    pub fn sheet(self, name: impl Into<String>) -> Self {
        Self { sheet: Some(name.into()), ..self }
    }

    /// The encoding of a text file, by its name on the web, such as `windows-1251` or `shift_jis`.
    /// A byte-order mark overrides it.
    #[must_use]
    pub fn encoding(self, name: impl Into<String>) -> Self {
        Self { encoding: Some(name.into()), ..self }
    }

    /// Reads a file of at most 2 GiB.
    ///
    /// # Errors
    ///
    /// If it cannot be read, or as [`parse`](Self::parse).
    pub fn read(&self, path: impl AsRef<Path>) -> Result<Table, Error> {
        let path = path.as_ref();
        self.parse(&path.display().to_string(), &read_bytes(path, MOST_BYTES as u64)?)
    }

    /// Reads a file's contents. `name` stands in error messages.
    ///
    /// # Errors
    ///
    /// As [`Table::from_bytes`], or if the sheet or the encoding does not fit the contents.
    pub fn parse(&self, name: &str, bytes: &[u8]) -> Result<Table, Error> {
        let mut table = Table::blank(name);
        if bytes.starts_with(b"\xD0\xCF\x11\xE0") {
            return Err(table.error(
                "this is an old or a locked workbook; save it as .xlsx or CSV, without a password",
            ));
        }
        match (bytes.starts_with(b"PK\x03\x04"), &self.sheet, &self.encoding) {
            (true, _, Some(_)) => return Err(table.error("a workbook takes no encoding")),
            (false, Some(_), _) => return Err(table.error("only a workbook has a sheet")),
            (true, sheet, None) => workbook::read(&mut table, bytes, sheet.as_deref())?,
            (false, None, label) => {
                let given = label.as_deref().map(encoding).transpose()?;
                let (text, guessed) = decode(bytes, given).map_err(|cause| table.error(cause))?;
                table.guesses.extend(guessed.then_some(Guess::Encoding));
                text::read(&mut table, &text)?;
            }
        }
        if table.row_count() == 0 { Err(table.error("the table is empty")) } else { Ok(table) }
    }
}

fn encoding(label: &str) -> Result<&'static Encoding, Error> {
    Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
        Error::Unusable(format!(
            "the encoding {} is unknown; give one such as utf-8, windows-1250, windows-1251, macintosh, shift_jis or gbk",
            quoted(label)
        ))
    })
}
