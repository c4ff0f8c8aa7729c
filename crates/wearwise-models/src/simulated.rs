use wearwise_dp::Summary;

/// What a policy led to over many runs.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Simulated {
    /// The distribution of the total cost or reward, and the length of a run.
    pub summary: Summary,
    /// The mean number of times per run that a unit entered the failed state.
    pub failures: f64,
    /// The mean number of repairs, replacements and the like per run.
    pub interventions: f64,
}

impl Simulated {
    /// The events of one period. A unit that is renewed and fails at once has failed again.
    pub(crate) fn events(was_failed: bool, intervened: bool, is_failed: bool) -> [bool; 2] {
        [is_failed && (!was_failed || intervened), intervened]
    }

    pub(crate) fn new(summary: Summary) -> Self {
        Self { failures: summary.events[0], interventions: summary.events[1], summary }
    }
}
