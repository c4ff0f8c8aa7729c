use wearwise::data::LeftOut;
use wearwise::models::{Due, SavedPolicy};

use crate::args::Advise;
use crate::input::{self, Section};
use crate::output::{Document, Printed};
use crate::{Result, console};

const HEADER: [&str; 5] = ["unit", "state", "cycle", "chance of each hidden state", "action"];

fn cells(due: &Due) -> [Option<String>; 5] {
    let lots: Vec<String> =
        due.lots.iter().map(|(action, p)| format!("{action} ({:.2}%)", 100.0 * p)).collect();
    [
        Some(due.unit.clone()),
        due.state.clone(),
        due.cycle.map(|cycle| cycle.to_string()),
        due.belief
            .as_ref()
            .map(|belief| belief.iter().map(|p| format!("{p:.3}")).collect::<Vec<_>>().join(" ")),
        Some(if lots.is_empty() { due.action.clone() } else { lots.join(" or ") }),
    ]
}

/// A spreadsheet would run a cell that begins like a formula.
fn as_text(cell: &str) -> String {
    if cell.trim_start().starts_with(['=', '+', '-', '@']) {
        format!("'{cell}")
    } else {
        cell.into()
    }
}

pub(crate) fn run(options: &Advise) -> Result<Printed> {
    let policy = SavedPolicy::load(&options.policy).map_err(|error| match error {
        wearwise::models::Error::Saved(_) => format!("{}: {error}", options.policy.display()),
        _ => error.to_string(),
    })?;
    let table =
        input::table(&options.table, &Section::root(&input::flags_as_keys(&options.format)?)?)?;
    let advice = policy.advise(&table, options.period)?;
    if advice.left_out != LeftOut::default() {
        console::warn(format!("left out: {}", advice.left_out));
    }
    let rows: Vec<_> = advice.units.iter().map(cells).collect();
    let used: Vec<usize> =
        (0..HEADER.len()).filter(|&k| rows.iter().any(|row| row[k].is_some())).collect();
    let header: Vec<&str> = used.iter().map(|&k| HEADER[k]).collect();
    let rows = rows
        .iter()
        .map(|row| used.iter().map(|&k| row[k].clone().unwrap_or_default()).collect::<Vec<_>>());
    let text = if options.csv {
        let mut writer =
            csv::WriterBuilder::new().quote_style(csv::QuoteStyle::Always).from_writer(Vec::new());
        writer.write_record(&header)?;
        rows.into_iter()
            .try_for_each(|row| writer.write_record(row.iter().map(|cell| as_text(cell))))?;
        String::from_utf8(writer.into_inner().map_err(|error| error.to_string())?)?
    } else {
        let mut document = Document::default();
        document.whole_table(&header, rows);
        if let Some(period) = advice.period {
            document.say(format!("The signals were read at a period of {period}."));
        }
        document.to_text()
    };
    Ok(Printed { text, json: serde_json::to_value(&advice)? })
}
