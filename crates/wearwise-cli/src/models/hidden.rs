//! What the two models with hidden wear share.

use wearwise::models::HiddenWear;
use wearwise::pomdp::Region;
use wearwise::{Bounds, Sense};

use crate::output::{Document, Figure, guaranteed};

/// Three decimals, unless they would hide a region at either end.
fn edge(chance: f64) -> String {
    match chance {
        p if p > 0.0 && p < 5e-4 => format!("{p:.1e}"),
        p if (0.9995..1.0).contains(&p) => format!("1 - {:.1e}", 1.0 - p),
        p => format!("{p:.3}"),
    }
}

/// `regions` has a list for each observed state.
pub(super) fn tell(
    wear: &HiddenWear,
    regions: &[Vec<Region>],
    names: &[String],
    bounds: Bounds,
    horizon: Option<usize>,
) -> Document {
    let (mut document, labels) = (Document::default(), wear.observed_labels());
    let mixed = labels.len() > 1;
    let first = match &regions[0][..] {
        [now, next, ..] => format!(
            "{} until the chance of hidden failure reaches {}, then {}",
            names[now.action],
            edge(next.from),
            names[next.action]
        ),
        only => format!(
            "{} whatever the signals say",
            only.first().map_or("", |region| &names[region.action])
        ),
    };
    let lead = if mixed { "While the observed component is new," } else { "From new," };
    let source = if wear.fit().is_some() { "fitted" } else { "given" };
    document.say(format!(
        "{lead} {first}. The expected cost from new is {}, if the {source} matrices are right.",
        guaranteed(bounds, Sense::Cost)
    ));
    let rows = regions.iter().zip(&labels).flat_map(|(regions, label)| {
        regions.iter().map(move |region| {
            let own = [
                format!("{} to {}", edge(region.from), edge(region.to)),
                names[region.action].clone(),
            ];
            mixed.then(|| label.clone()).into_iter().chain(own).collect()
        })
    });
    document.table(
        &["Observed state", "Chance of hidden failure", "Action"][usize::from(!mixed)..],
        rows,
    );
    if let Some(periods @ 2..) = horizon {
        document.say(format!("These are for the first of {periods} periods. For a later one, save the policy and use wearwise advise --period."));
    }
    if wear.state_count() > 2 {
        document.say("These are for a unit that is either new or failed. For any other belief, save the policy and use wearwise advise.");
    }
    document.hidden_data(wear);
    let bands = |(regions, label): (&Vec<Region>, &String)| {
        (
            if mixed { label.clone() } else { String::new() },
            regions.iter().map(|r| (r.from, r.to, r.action)).collect(),
        )
    };
    let axes = ["chance of hidden failure", if mixed { "observed state" } else { "" }];
    document.figure(Figure::bands(
        "The action at each belief.",
        axes,
        regions.iter().zip(&labels).map(bands).collect(),
        names.to_vec(),
    ));
    document
}
