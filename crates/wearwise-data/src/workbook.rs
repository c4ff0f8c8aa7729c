//! Reads one sheet of an `.xlsx` workbook.

use std::io::Cursor;

use calamine::{DataRef, Reader, SheetVisible, Xlsx, XlsxError};

use crate::columns::folded;
use crate::error::{listed, quoted};
use crate::{Error, Guess, Table};

/// The widest sheet that a spreadsheet program writes.
const MOST_COLUMNS: usize = 16_384;

fn text(value: &DataRef) -> String {
    match value {
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => number.to_string(),
        DataRef::Bool(truth) => truth.to_string(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            text.clone()
        }
        DataRef::SharedString(text) => (*text).into(),
        DataRef::DateTime(moment)
            if moment.is_duration() || !(0.0..3e6).contains(&moment.as_f64()) =>
        {
            moment.as_f64().to_string()
        }
        DataRef::DateTime(moment) => match moment.to_ymd_hms_milli() {
            (year, month, day, 0, 0, 0, _) => format!("{year}-{month:02}-{day:02}"),
            (year, month, day, h, m, s, _) => {
                format!("{year}-{month:02}-{day:02} {h:02}:{m:02}:{s:02}")
            }
        },
        DataRef::Error(error) => error.to_string(),
        DataRef::Empty => String::new(),
    }
}

type Book<'a> = Xlsx<Cursor<&'a [u8]>>;

fn broken(table: &Table, error: XlsxError) -> Error {
    table.error(format!("the workbook cannot be read: {error}"))
}

/// Whether a row has two cells, as none of a cover sheet or a chart does.
fn holds_a_table(book: &mut Book, sheet: &str) -> Result<bool, XlsxError> {
    let mut cells = match book.worksheet_cells_reader(sheet) {
        Err(XlsxError::NotAWorksheet(_)) => return Ok(false),
        other => other?,
    };
    let mut last_row = None;
    while let Some(cell) = cells.next_cell()? {
        let row = cell.get_position().0;
        if !text(cell.get_value()).trim().is_empty() && last_row.replace(row) == Some(row) {
            return Ok(true);
        }
    }
    Ok(false)
}

fn named(table: &Table, book: &Book, wanted: &str) -> Result<String, Error> {
    let names = || book.sheets_metadata().iter().map(|sheet| sheet.name.as_str());
    let found = names().find(|name| *name == wanted);
    found
        .or_else(|| names().find(|name| folded(name) == folded(wanted)))
        .map(Into::into)
        .ok_or_else(|| {
            table.error(format!(
                "there is no sheet {}; the sheets are {}",
                quoted(wanted),
                listed(names())
            ))
        })
}

/// The first visible sheet that holds a table. Any others are noted in `table`.
fn first_with_a_table(table: &mut Table, book: &mut Book) -> Result<String, Error> {
    let mut found = Vec::new();
    for sheet in book.sheets_metadata().to_vec() {
        // A broken sheet counts, so that it is either named or refused.
        if sheet.visible == SheetVisible::Visible
            && holds_a_table(book, &sheet.name).unwrap_or(true)
        {
            found.push(sheet.name);
        }
    }
    let Some((first, others)) = found.split_first() else {
        return Err(table.error("no visible sheet has a table of two columns or more"));
    };
    if !others.is_empty() {
        table.guesses.push(Guess::Sheet { read: first.clone(), left_out: others.into() });
    }
    Ok(first.clone())
}

pub(crate) fn read(table: &mut Table, bytes: &[u8], sheet: Option<&str>) -> Result<(), Error> {
    let mut book = Xlsx::new(Cursor::new(bytes)).map_err(|error| broken(table, error))?;
    let sheet = match sheet {
        Some(wanted) => named(table, &book, wanted)?,
        None => first_with_a_table(table, &mut book)?,
    };
    table.name = format!("{}, sheet {}", table.name, quoted(&sheet));
    // Cells are streamed, since one stray cell far out would make a full grid enormous.
    let mut cells = book.worksheet_cells_reader(&sheet).map_err(|error| broken(table, error))?;
    let (mut row, mut line) = (Vec::<String>::new(), 0);
    while let Some(cell) = cells.next_cell().map_err(|error| broken(table, error))? {
        let ((down, across), text) = (cell.get_position(), text(cell.get_value()));
        if down as usize + 1 != line {
            table.push(line, row.iter().map(String::as_str))?;
            (row, line) = (Vec::new(), down as usize + 1);
        }
        if across as usize >= MOST_COLUMNS {
            return Err(table.error_on_line(line, "a cell lies beyond the last column of a sheet"));
        } else if !text.is_empty() {
            row.resize(row.len().max(across as usize + 1), String::new());
            row[across as usize] = text;
        }
    }
    table.push(line, row.iter().map(String::as_str))
}
