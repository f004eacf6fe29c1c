//! The names of the engines.

/// The engines that a user may choose among, as `--engine` names them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum EngineKind {
    /// Exhaustive search of the zone graph. It decides every kind of query.
    Search,
    /// Random search, which finds runs and proves nothing of all of them.
    Random,
    /// Counterexample-guided abstraction refinement (CEGAR).
    Abstraction,
    /// Modular invariants: one for each few components, each proved with the help of the others.
    Views,
}

impl EngineKind {
    pub(crate) const ALL: [Self; 4] = [Self::Search, Self::Random, Self::Abstraction, Self::Views];
}

impl std::fmt::Display for EngineKind {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(match self {
            Self::Search => "search",
            Self::Random => "random",
            Self::Abstraction => "abstraction",
            Self::Views => "views",
        })
    }
}
