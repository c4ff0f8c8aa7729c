//! What is shown: one document, as text or as a page.

mod charts;
mod html;
pub(crate) mod wear;

pub(crate) use charts::{Band, Figure};
use serde_json::Value;
use wearwise::ndarray::ArrayView2;
use wearwise::{Bounds, Sense};

/// A table shows at most this many rows and columns. JSON has them all.
const MOST_ROWS: usize = 200;
const MOST_COLUMNS: usize = 31;

/// A command's result in both forms.
pub(crate) struct Printed {
    pub(crate) text: String,
    pub(crate) json: Value,
}

enum Block {
    Heading(String),
    Paragraph(String),
    Table(Vec<Vec<String>>),
    Figure(Figure),
}

#[derive(Default)]
pub(crate) struct Document {
    blocks: Vec<Block>,
}

impl Document {
    pub(crate) fn heading(&mut self, text: impl Into<String>) {
        self.blocks.push(Block::Heading(text.into()));
    }

    pub(crate) fn say(&mut self, text: impl Into<String>) {
        self.blocks.push(Block::Paragraph(text.into()));
    }

    /// Pages show figures, and text does not.
    pub(crate) fn figure(&mut self, figure: Figure) {
        self.blocks.push(Block::Figure(figure));
    }

    pub(crate) fn whole_table(
        &mut self,
        header: &[&str],
        rows: impl IntoIterator<Item = Vec<String>>,
    ) {
        let header = header.iter().map(ToString::to_string).collect();
        self.blocks.push(Block::Table([header].into_iter().chain(rows).collect()));
    }

    pub(crate) fn table(&mut self, header: &[&str], rows: impl IntoIterator<Item = Vec<String>>) {
        let mut rows = rows.into_iter();
        let shown =
            rows.by_ref().take(MOST_ROWS).map(|row| row.into_iter().take(MOST_COLUMNS).collect());
        self.whole_table(&header[..header.len().min(MOST_COLUMNS)], shown);
        if rows.next().is_some() || header.len() > MOST_COLUMNS {
            self.say("The table goes on; --json gives all of it.");
        }
    }

    /// A table with labelled rows and columns.
    pub(crate) fn grid(
        &mut self,
        corner: &str,
        [rows, columns]: [&[String]; 2],
        cell: impl Fn(usize, usize) -> String,
    ) {
        let header: Vec<&str> =
            [corner].into_iter().chain(columns.iter().map(String::as_str)).collect();
        let row = |(i, label): (usize, &String)| {
            [label.clone()].into_iter().chain((0..columns.len()).map(|j| cell(i, j))).collect()
        };
        self.table(&header, rows.iter().enumerate().map(row));
    }

    pub(crate) fn matrix(&mut self, corner: &str, labels: [&[String]; 2], matrix: ArrayView2<f64>) {
        self.grid(corner, labels, |i, j| chance(matrix[[i, j]]));
    }

    pub(crate) fn append(&mut self, mut other: Self) {
        self.blocks.append(&mut other.blocks);
    }

    pub(crate) fn to_text(&self) -> String {
        let render = |block: &Block| match block {
            Block::Heading(text) => Some(format!("{text}\n{}\n", "-".repeat(text.chars().count()))),
            Block::Paragraph(text) => Some(wrapped(text)),
            Block::Table(rows) => Some(aligned(rows)),
            Block::Figure(_) => None,
        };
        self.blocks.iter().filter_map(render).collect::<Vec<_>>().join("\n")
    }
}

fn wrapped(text: &str) -> String {
    let mut lines = vec![String::new()];
    for word in text.split_whitespace() {
        match lines.last_mut().filter(|line| line.is_empty() || line.len() + word.len() < 88) {
            Some(line) => line.extend([if line.is_empty() { "" } else { " " }, word]),
            None => lines.push(word.into()),
        }
    }
    lines.join("\n") + "\n"
}

fn aligned(rows: &[Vec<String>]) -> String {
    let width = |k: usize| {
        rows.iter()
            .filter_map(|row| row.get(k))
            .map(|cell| cell.chars().count())
            .max()
            .unwrap_or(0)
            .min(200)
    };
    let widths: Vec<usize> = (0..rows[0].len()).map(width).collect();
    let line = |row: &Vec<String>| {
        let cells = row
            .iter()
            .zip(&widths)
            .map(|(cell, &width)| format!("  {:<width$}", cell.replace('\n', " ")));
        cells.collect::<String>().trim_end().to_string() + "\n"
    };
    rows.iter().map(line).collect()
}

/// The decimals that show six digits.
fn decimals(value: f64) -> usize {
    (5.0 - value.abs().max(1e-3).log10().floor()).max(0.0) as usize
}

/// A number to about six digits.
pub(crate) fn amount(value: f64) -> String {
    if value.abs() >= 1e15 || value != 0.0 && value.abs() < 1e-4 {
        return format!("{value:.2e}");
    }
    let text = format!("{:.*}", decimals(value), value + 0.0);
    if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.').into() } else { text }
}

/// The guaranteed side of the bounds, rounded so that it still holds.
pub(crate) fn guaranteed(bounds: Bounds, sense: Sense) -> String {
    let value = bounds.guaranteed(sense);
    let scale = sense.sign() * 10f64.powi(decimals(value) as i32);
    let rounded = (value * scale).ceil() / scale + 0.0;
    format!("{} {rounded}", if sense == Sense::Cost { "at most" } else { "at least" })
}

pub(crate) fn chance(p: f64) -> String {
    match p {
        0.0 | 1.0 => format!("{}", p + 0.0),
        _ if p < 5e-5 => format!("{p:.0e}"),
        _ => format!("{p:.4}"),
    }
}

pub(crate) fn numbered(count: usize) -> Vec<String> {
    (0..count).map(|k| k.to_string()).collect()
}

/// Runs of equal neighbours, each with its first and last position.
pub(crate) fn runs<T: PartialEq>(items: impl IntoIterator<Item = T>) -> Vec<(usize, usize, T)> {
    let mut runs: Vec<(usize, usize, T)> = Vec::new();
    for (k, item) in items.into_iter().enumerate() {
        match runs.last_mut().filter(|run| run.2 == item) {
            Some(run) => run.1 = k,
            None => runs.push((k, k, item)),
        }
    }
    runs
}

pub(crate) fn span(first: usize, last: usize) -> String {
    if first == last { first.to_string() } else { format!("{first} to {last}") }
}
