//! The flags of UPPAAL 4.1 and 5.0 that ttsb has no use for: those that it accepts without effect, and those that it refuses.

use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches, value_parser};

use crate::cli::error::CallError;

/// What a flag takes.
#[derive(Clone, Copy)]
enum Takes {
    Nothing,
    Number,
    Text,
    /// A number. Up to this one it has no effect, and a greater one is refused.
    UpTo(f64),
}

use Takes::{Nothing, Number, Text, UpTo};

/// None of these changes the verdict of a query that ttsb answers. Each entry lists flags, with a comma between two names of one.
const WITHOUT_EFFECT: [(Takes, &str); 8] = [
    // The search, and how a trace is shown.
    (Nothing, "-b -d -C -U -T,--reuse-statespace -y,--post-symbolic -Y,--pre-symbolic"),
    (
        Number,
        "-o,--search-order -S,--statespace-consumption -H,--hashtable-size -n,--extrapolation -r,--seed \
         --discrete-representation --rand-heur --rdepth --rtimeout --random-semantics",
    ),
    // The licence.
    (Text, "-k,--key -l,--lease"),
    // Statistical queries.
    (Nothing, "-V,--smc-coverage"),
    (Text, "-O,--simulation-format -L,--probability-log -F,--sampling-time"),
    (
        Number,
        "-p,--lower-delta -P,--upper-delta -a,--alpha -B,--beta -E,--epsilon -i,--u0 -j,--u1 -w,--histogram-bar-width \
         --histogram-bar-count -c,--parametric-comp -R,--resolution -D,--discretization --truncation-error \
         --truncation-time-error",
    ),
    // Games.
    (Number, "--backwards-order --priority-order --strategy-store --generate-strategy"),
    // The learning of strategies.
    (
        Number,
        "--learning-method --good-runs --total-runs --runs-pr-state --eval-runs --max-iterations --max-imitation \
         --reset-no-better --max-reset-learning --filter --random-search-limit --deterministic-search-limit \
         --qlearning-alpha --split-upper-t --split-lower-t --split-ks --split-filter-rate --split-filter-val --discount \
         --indifference-smoothing --indifference-scale",
    ),
];

const APPROXIMATES: &str = "it asks for an approximation, and ttsb gives exact answers only";

/// These would change a verdict, or promise something that ttsb does not do. Each entry has the reason.
const REFUSED: [(Takes, &str, &str); 7] = [
    (Nothing, "-A -Z", APPROXIMATES),
    (UpTo(1.0), "--state-representation", APPROXIMATES),
    (UpTo(0.0), "--exploration", "it asks for a search that is not exhaustive; for one, use --engine random"),
    (Nothing, "-M,--modest", "it changes what updates mean"),
    (UpTo(0.0), "--test-alpha", "it does not compare verdicts with expected ones here; `ttsb verify` does"),
    (Text, "-x,--save-document -G,--fmu", "it does not write models"),
    (Nothing, "--lease-request --lease-install --stdc-version", "that is about an installation of UPPAAL"),
];

/// The first of the refused flags that a call has, with the reason.
pub(super) struct UnusedFlags(Option<(String, &'static str)>);

impl UnusedFlags {
    pub fn refuse(&self) -> Result<(), CallError> {
        self.0.clone().map_or(Ok(()), |(flag, why)| Err(CallError::UnsupportedFlag { flag, why }))
    }
}

fn argument(takes: Takes, names: &'static str) -> Arg {
    let named =
        names.split(',').fold(Arg::new(names).hide(true), |flag, name| match name.strip_prefix("--") {
            Some(long) => flag.long(long),
            None => flag.short(name.chars().nth(1)),
        });
    match takes {
        Nothing => named.action(ArgAction::SetTrue),
        Number | UpTo(_) => {
            named.value_name("N").value_parser(value_parser!(f64)).allow_negative_numbers(true)
        }
        Text => named.value_name("TEXT"),
    }
}

impl Args for UnusedFlags {
    fn augment_args(command: Command) -> Command {
        let entries = WITHOUT_EFFECT.into_iter().chain(REFUSED.map(|(takes, flags, _)| (takes, flags)));
        command.args(
            entries.flat_map(|(takes, flags)| flags.split(' ').map(move |names| argument(takes, names))),
        )
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for UnusedFlags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let given = |takes, names: &str| {
            let flag = names.replace(',', " or ");
            match takes {
                Nothing => matches.get_flag(names).then_some(flag),
                Number | Text => matches.contains_id(names).then_some(flag),
                UpTo(most) => matches
                    .get_one::<f64>(names)
                    .filter(|&&it| it > most)
                    .map(|_| format!("{flag} above {most}")),
            }
        };
        let refused = |(takes, flags, why): (_, &str, _)| {
            Some((flags.split(' ').find_map(|it| given(takes, it))?, why))
        };
        Ok(Self(REFUSED.into_iter().find_map(refused)))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|flags| *self = flags)
    }
}
