//! The terminal: results, warnings, progress and Ctrl-C.

use std::fmt::Display;
use std::io::{ErrorKind, Write};
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, Once, PoisonError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use wearwise::{Limits, Progress};

use crate::Result;
use crate::output::amount;

/// Shorter work shows no progress, and needs no handler for Ctrl-C.
const QUIET: Duration = Duration::from_millis(100);

static CANCELLED: AtomicBool = AtomicBool::new(false);
static BAR: Mutex<Option<ProgressBar>> = Mutex::new(None);

fn clear_progress() {
    if let Some(bar) = BAR.lock().unwrap_or_else(PoisonError::into_inner).take() {
        bar.finish_and_clear();
    }
}

/// Text from a file must not steer the terminal.
fn harmless(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\n', " ")
}

pub(crate) fn print(text: &str) -> Result<()> {
    clear_progress();
    match std::io::stdout().write_all(harmless(text).as_bytes()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(format!("cannot write the result: {error}").into())
        }
        _ => Ok(()),
    }
}

pub(crate) fn say(kind: &str, message: impl Display) {
    clear_progress();
    let _ = writeln!(std::io::stderr(), "{kind}: {}", harmless(&message.to_string()));
}

pub(crate) fn warn(message: impl Display) {
    say("warning", message);
}

/// From now on, the first Ctrl-C stops the solver and the second stops the program.
pub(crate) fn catch_interrupts() {
    static HANDLER: Once = Once::new();
    HANDLER.call_once(|| {
        let _ = ctrlc::set_handler(|| {
            if CANCELLED.swap(true, Ordering::Relaxed) {
                std::process::exit(130);
            }
        });
    });
}

fn show(progress: &Progress) {
    let Ok(mut bar) = BAR.try_lock() else { return };
    let bar = bar.get_or_insert_with(|| {
        let template = if progress.total.is_some() {
            "{bar:30} {pos}/{len} {msg}"
        } else {
            "{spinner} step {pos} {msg}"
        };
        ProgressBar::no_length().with_style(
            ProgressStyle::with_template(template)
                .unwrap_or_else(|_| ProgressStyle::default_spinner()),
        )
    });
    progress.total.iter().for_each(|&total| bar.set_length(total as u64));
    let bounds =
        progress.bounds.map(|b| format!("bounds {} to {}, ", amount(b.lower()), amount(b.upper())));
    bar.set_position(progress.done as u64);
    bar.set_message(format!(
        "{}{:.0?} (Ctrl-C stops)",
        bounds.unwrap_or_default(),
        progress.elapsed
    ));
}

pub(crate) fn limits(tolerance: Option<f64>, seconds: Option<f64>) -> Result<Limits> {
    let mut limits = Limits::new().observer(|progress| {
        if progress.elapsed > QUIET {
            catch_interrupts();
            show(progress);
        }
        if CANCELLED.load(Ordering::Relaxed) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    });
    if let Some(seconds) = seconds {
        let time = Duration::try_from_secs_f64(if seconds > 1e9 { 1e9 } else { seconds });
        limits = limits
            .time(time.map_err(|_| format!("--time-limit is {seconds}, but must be at least 0"))?);
    }
    limits = tolerance.into_iter().fold(limits, Limits::tolerance);
    limits.start(0.0)?;
    Ok(limits)
}
