//! Dates in the usual spellings.

use jiff::civil::Date;
use serde::{Deserialize, Serialize};

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

/// How to read a date such as 03/04/2020.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum DateOrder {
    /// 3 April.
    DayFirst,
    /// March 4.
    MonthFirst,
}

/// A moment in days since 1970, under each order in which it exists.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Readings {
    pub(crate) day_first: Option<f64>,
    pub(crate) month_first: Option<f64>,
}

fn days(year: i64, month: i64, day: i64) -> Option<f64> {
    let date =
        Date::new(year.try_into().ok()?, month.try_into().ok()?, day.try_into().ok()?).ok()?;
    Some((date.duration_since(Date::constant(1970, 1, 1)).as_hours() / 24) as f64)
}

/// A time of day such as `14:30`, `2:30:05 PM` or `14:30:00+02:00`, as a share of the day.
fn clock(text: &str) -> Option<f64> {
    let text = text.to_ascii_lowercase();
    let (time, rest) = text.split_at(
        text.find(|c: char| !c.is_ascii_digit() && c != ':' && c != '.').unwrap_or(text.len()),
    );
    let parts: Vec<f64> = time.split(':').map(|part| part.parse().ok()).collect::<Option<_>>()?;
    let valid = (2..=3).contains(&parts.len())
        && parts.iter().zip([24.0, 60.0, 61.0]).all(|(part, end)| *part < end);
    let hours: f64 = parts.iter().zip([1.0, 60.0, 3600.0]).map(|(part, per)| part / per).sum();
    let hours = match rest.trim() {
        "" | "z" | "utc" => hours,
        "am" => hours % 12.0,
        "pm" => hours % 12.0 + 12.0,
        zone => {
            let offset: i32 =
                zone.replace(':', "").parse().ok().filter(|_| zone.starts_with(['+', '-']))?;
            hours
                - if zone.len() <= 3 {
                    f64::from(offset)
                } else {
                    f64::from(offset / 100) + f64::from(offset % 100) / 60.0
                }
        }
    };
    valid.then_some(hours / 24.0)
}

/// Whether a number has the form of a date: 20200403, 202004 or 04.2020.
pub(crate) fn looks_compact(cell: &str) -> bool {
    let digits = |text: &str| text.bytes().all(|b| b.is_ascii_digit());
    let (year_first, lengths) = match cell.split_once('.') {
        Some((month, year)) if month.len() <= 2 && digits(month) => (year, [4, 4]),
        _ => (cell, [6, 8]),
    };
    lengths.contains(&year_first.len())
        && digits(year_first)
        && ["19", "20"].contains(&&year_first[..2])
}

pub(crate) fn parse(cell: &str) -> Option<Readings> {
    let (date, share) = match cell.find(':') {
        Some(colon) => {
            let cut = cell[..colon].rfind([' ', 'T'])?;
            (&cell[..cut], clock(&cell[cut + 1..])?)
        }
        None => (cell, 0.0),
    };
    let (mut numbers, mut month) = (Vec::with_capacity(3), None);
    for word in date.split([' ', '-', '/', '.', ',']).filter(|word| !word.is_empty()) {
        let digits =
            ["st", "nd", "rd", "th"].iter().find_map(|end| word.strip_suffix(end)).unwrap_or(word);
        if let Ok(number) = digits.parse::<u32>() {
            numbers.push((i64::from(number), digits.len()));
        } else if let Some(quarter @ ("1" | "2" | "3" | "4")) =
            word.strip_prefix('Q').filter(|_| month.is_none())
        {
            month = Some(3 * quarter.parse::<i64>().ok()? - 2);
        } else {
            let word = word.to_ascii_lowercase();
            let named = MONTHS.iter().position(|name| word.len() >= 3 && name.starts_with(&word));
            month = Some(named.filter(|_| month.is_none())? as i64 + 1);
        }
    }
    let century = |year: i64, digits| {
        if digits == 4 { year } else { year + if year < 69 { 2000 } else { 1900 } }
    };
    let sure = |moment: Option<f64>| (moment, moment);
    let (day_first, month_first) = match (month, &numbers[..]) {
        (None, &[(all, 8)]) => sure(days(all / 10_000, all / 100 % 100, all % 100)),
        (None, &[(all, 6)]) => sure(days(all / 100, all % 100, 1)),
        (None, &[(y, 4), (m, _), (d, _)]) | (Some(m), &[(y, 4), (d, _)]) => sure(days(y, m, d)),
        (None, &[(y, 4), (m, 1..=2)] | &[(m, 1..=2), (y, 4)]) | (Some(m), &[(y, 4)]) => {
            sure(days(y, m, 1))
        }
        (Some(m), &[(d, _), (y, digits @ (2 | 4))]) => sure(days(century(y, digits), m, d)),
        (None, &[(a, _), (b, _), (y, digits @ (2 | 4))]) => {
            let (year, dotted) = (century(y, digits), date.contains('.'));
            // With dots, the day comes first.
            if dotted { sure(days(year, b, a)) } else { (days(year, b, a), days(year, a, b)) }
        }
        _ => (None, None),
    };
    day_first.or(month_first)?;
    Some(Readings {
        day_first: day_first.map(|d| d + share),
        month_first: month_first.map(|d| d + share),
    })
}
