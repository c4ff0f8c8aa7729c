//! Reads the first sheet of an `.xlsx` workbook that holds a table.

use std::io::Cursor;

use calamine::{DataRef, Reader, SheetVisible, Xlsx, XlsxError};

use crate::{Error, Table};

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

pub(crate) fn read(table: &mut Table, bytes: &[u8]) -> Result<(), Error> {
    let blank = table.clone();
    let broken = |error: XlsxError| blank.error(format!("the workbook cannot be read: {error}"));
    let mut book = Xlsx::new(Cursor::new(bytes)).map_err(broken)?;
    let visible =
        book.sheets_metadata().iter().filter(|sheet| sheet.visible == SheetVisible::Visible);
    for name in visible.map(|sheet| sheet.name.clone()).collect::<Vec<_>>() {
        // Cells are streamed, since one stray cell far out would make a full grid enormous.
        let mut cells = match book.worksheet_cells_reader(&name) {
            Err(XlsxError::NotAWorksheet(_)) => continue,
            other => other.map_err(broken)?,
        };
        let (mut row, mut line) = (Vec::<String>::new(), 0);
        while let Some(cell) = cells.next_cell().map_err(broken)? {
            let ((down, across), text) = (cell.get_position(), text(cell.get_value()));
            if down as usize + 1 != line {
                table.push(line, row.iter().map(String::as_str))?;
                (row, line) = (Vec::new(), down as usize + 1);
            }
            if across as usize >= MOST_COLUMNS {
                return Err(
                    table.error_on_line(line, "a cell lies beyond the last column of a sheet")
                );
            } else if !text.is_empty() {
                row.resize(row.len().max(across as usize + 1), String::new());
                row[across as usize] = text;
            }
        }
        table.push(line, row.iter().map(String::as_str))?;
        // A cover sheet has no row with two cells.
        if (0..table.row_count())
            .any(|row| table.cells(row).filter(|cell| !cell.is_empty()).count() > 1)
        {
            table.name = format!("{}, sheet {}", table.name, crate::error::quoted(&name));
            return Ok(());
        }
        *table = blank.clone();
    }
    Ok(())
}
