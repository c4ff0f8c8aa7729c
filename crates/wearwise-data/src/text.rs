//! Splits delimited text into cells.

use crate::{Error, Table};

const SAMPLED_LINES: usize = 200;

/// Splits at the delimiter outside quotes.
fn split(line: &str, delimiter: u8) -> impl Iterator<Item = &str> {
    let mut inside = false;
    let cuts = move |c: char| {
        inside ^= c == '"';
        !inside && (c == delimiter as char || delimiter == b' ' && c == '\t')
    };
    line.split(cuts)
}

fn words(line: &str) -> impl Iterator<Item = &str> {
    split(line, b' ').filter(|word| !word.is_empty())
}

/// The delimiter that gives most lines the same number of cells, and that number.
fn detect(text: &str) -> (u8, usize) {
    let lines: Vec<&str> =
        text.lines().filter(|line| !line.trim().is_empty()).take(SAMPLED_LINES).collect();
    let score = |delimiter: u8| {
        let width = |line: &&str| match delimiter {
            b' ' if words(line).any(|word| word.ends_with([',', ';', '|'])) => 1,
            b' ' => words(line).count(),
            _ => split(line, delimiter).count(),
        };
        let mut widths: Vec<usize> = lines.iter().map(width).filter(|&width| width > 1).collect();
        widths.sort_unstable();
        let (alike, width) =
            widths.chunk_by(|a, b| a == b).map(|run| (run.len(), run[0])).max().unwrap_or((0, 1));
        // A tab or a semicolon on nearly every line is the delimiter, whatever else there is.
        let sure = b"\t;".contains(&delimiter) && 10 * widths.len() >= 9 * lines.len();
        ((sure, alike), delimiter, width)
    };
    let best = b" ,|;\t".iter().map(|&delimiter| score(delimiter)).max_by_key(|found| found.0);
    best.filter(|found| found.0.1 > 0).map_or((b',', 1), |found| (found.1, found.2))
}

pub(crate) fn read(table: &mut Table, text: &str) -> Result<(), Error> {
    let width;
    (table.delimiter, width) = detect(text);
    if table.delimiter == b' ' {
        for (index, line) in text.lines().enumerate() {
            // Between single spaces, an empty cell can still be told.
            let gapped = words(line).count() < width && split(line, b' ').count() == width;
            let cells = split(line, b' ').filter(|word| gapped || !word.is_empty());
            table.push(index + 1, cells.map(unquoted))?;
        }
        return Ok(());
    }
    let mut builder = csv::ReaderBuilder::new();
    let mut reader = builder
        .has_headers(false)
        .flexible(true)
        .delimiter(table.delimiter)
        .from_reader(text.as_bytes());
    let mut record = csv::StringRecord::new();
    while reader.read_record(&mut record).map_err(|error| table.error(error.to_string()))? {
        let (start, line) =
            record.position().map_or((0, 1), |at| (at.byte() as usize, at.line() as usize));
        let raw = text.get(start..reader.position().byte() as usize).unwrap_or_default();
        let blank = raw.bytes().take_while(|&byte| byte == b'\n').count();
        if record.as_slice().contains('\n') && !closes_its_quotes(&raw[blank..], table.delimiter) {
            return Err(table.error_on_line(line + blank, "a quote opens here and is not closed"));
        }
        table.push(line + blank, record.iter().map(unquoted))?;
    }
    Ok(())
}

/// Whether every cell that runs over a line end stands in a pair of quotes.
fn closes_its_quotes(raw: &str, delimiter: u8) -> bool {
    let whole = |cell: &str| cell.ends_with('"') && cell.matches('"').count().is_multiple_of(2);
    split(raw.trim_end(), delimiter)
        .map(str::trim_end)
        .all(|cell| !cell.contains('\n') || whole(cell))
}

/// Takes off quotes that padding hid from the CSV reader.
fn unquoted(cell: &str) -> &str {
    let inner = cell.trim().strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    inner.filter(|inner| !inner.contains('"')).unwrap_or(cell)
}
