use serde::Serialize;

/// The states in which a rule intervenes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Threshold {
    /// This state and all worse ones.
    From(usize),
    /// None.
    Never,
    /// The rule is no threshold: it intervenes in some state, yet not in a worse one.
    Irregular,
}

impl Threshold {
    pub(crate) fn of(mut intervenes: impl Iterator<Item = bool>) -> Self {
        match intervenes.position(|acts| acts) {
            None => Self::Never,
            Some(first) if intervenes.all(|acts| acts) => Self::From(first),
            Some(_) => Self::Irregular,
        }
    }
}
