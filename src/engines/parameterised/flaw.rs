//! The ways in which a model can be outside the fragment, each with a way to rewrite it where there is one.

/// Introduces the reason of a model that the front end or the engine finds to be outside the fragment.
pub(crate) const OUTSIDE_FRAGMENT: &str = "the model is outside what --for-all proves";

/// `{N}` in a message stands for the constant that gives the size.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum Flaw {
    #[error(
        "`{0}` uses an identity as a number; identities can only be copied, compared with `==` and `!=`, and used \
         as indices. For a ring or an order, let `select` choose any member instead"
    )]
    IdentityAsNumber(String),
    #[error(
        "`{0}` uses an identity as a number. To keep 0 for \"nobody\", give the identities the type `int[1,{{N}}]`, and size \
         each array by it; for a ring, let `select` choose any member instead"
    )]
    ShiftedIdentity(String),
    #[error("`{0}` puts the identities in order; to visit each pair, or any other member, use `!=`")]
    OrderedIdentities(String),
    #[error(
        "`{0}` steps through the identities; test them with `forall`, `exists` or `sum`, and let each member change its \
         own cells, on a broadcast if need be"
    )]
    Cursor(String),
    #[error(
        "`{0}` is used as an identity, but is none. For \"nobody\", use a constant below the first identity; for a \
         cursor over the members, use `select` or a broadcast"
    )]
    NumberAsIdentity(String),
    #[error(
        "`{0}` depends on {{N}}, which may only size the family and be compared with a counter of members, as in \
         `count == {{N}} - 1`. Put a constant of its own in its place"
    )]
    Size(String),
    #[error(
        "`{0}` uses a number of members, which may only be compared with a constant or with {{N}} minus a constant; a counter \
         may also be changed by `++`, `--` or `= constant`"
    )]
    Number(String),
    #[error(
        "the counter `{0}` is compared outside a guard or a query; move the test into the guard, with one edge for each outcome"
    )]
    CounterOutsideGuard(String),
    #[error(
        "each member has its own `{0}`, which would hold an identity or a count; keep that in one shared variable"
    )]
    MemberHolds(String),
    #[error(
        "`{0}` holds an identity or a count, and its range is too small for some {{N}}; give it the range `int[0,{{N}}]`"
    )]
    NarrowRange(String),
    #[error("`{0}` is used both as an identity and as a count")]
    MixedUse(String),
    #[error(
        "`{0}` is not the process's own, and its range or initial value depends on {{N}}, or it belongs to a member"
    )]
    NotShared(String),
    #[error("the body of `{0}` may assign, or fail with a run-time error")]
    QuantifierBody(String),
    #[error("`{0}` adds up other values than 0 and 1")]
    SumOfNumbers(String),
    #[error(
        "a quantifier is nested in another; only the outer `forall`s of an `A[]`, or `exists` of an `E<>`, may have one inside, in a query that cannot fail"
    )]
    NestedQuantifier,
    #[error(
        "a quantifier over the identities cannot stand in {0}; a counter can often take its place in a guard"
    )]
    MisplacedQuantifier(&'static str),
    #[error("an edge that receives a broadcast may select an identity only as the index of its channel")]
    ReceiverSelects,
    #[error(
        "every member that receives this broadcast changes `{0}`, so the result depends on their number or order; a \
         receiver may change only its own cells, or set a shared flag to one constant"
    )]
    ReceiverWrites(String),
    #[error("a member that receives this broadcast reads `{0}`, which another receiver may change")]
    ReceiverReads(String),
    #[error("the index of a channel passes an identity through a function; use the identity itself")]
    ChannelThroughFunction,
    #[error(
        "the interface shares `{0}`, which belongs to the members or counts them; hide it, or add its other users to the group"
    )]
    Interface(String),
    #[error("the abstraction depends on {{N}} or on the members")]
    Abstraction,
    #[error("the model has priorities")]
    Priorities,
    #[error("`deadlock` is not proved for every {{N}}, since a further member may always end one")]
    Deadlock,
}

/// A flaw, and where it is.
#[derive(Clone, Debug)]
pub(super) struct PlacedFlaw {
    pub flaw: Flaw,
    /// Such as "the guard of the edge a -> b of P(*) (model.xta:12:9)".
    pub place: Option<String>,
}

impl Flaw {
    pub fn at(self, place: impl Into<String>) -> PlacedFlaw {
        PlacedFlaw { flaw: self, place: Some(place.into()) }
    }
}

impl From<Flaw> for PlacedFlaw {
    fn from(flaw: Flaw) -> Self {
        Self { flaw, place: None }
    }
}

impl PlacedFlaw {
    pub fn describe(&self, constant: &str) -> String {
        let place = self.place.as_ref().map_or(String::new(), |place| format!("in {place}, "));
        format!("{place}{}", self.flaw.to_string().replace("{N}", constant))
    }
}
