/// Why a model could not be solved.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A number, a size or a policy does not fit.
    #[error(transparent)]
    Invalid(#[from] wearwise_core::Error),
    /// The ambiguity set does not fit the model.
    #[error(transparent)]
    Set(#[from] wearwise_ambiguity::Error),
    /// A total was asked for under the average criterion, where it is infinite.
    #[error("a total needs a horizon or a discount")]
    NoTotal,
    /// Work that has no partial result was stopped.
    #[error("there is no result: {0}")]
    Stopped(wearwise_core::Stop),
}
