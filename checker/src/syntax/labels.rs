//! What things are called in print. No label can pass for an expression, or for another thing's.

use hashbrown::HashMap;

use super::Symbol;
use crate::format::Network;
use crate::terminal::word;

/// The length past which a name is cut short.
const LONGEST: usize = 100;

pub(crate) struct Labels {
    pub symbols: HashMap<Symbol, String>,
    /// For each process and location.
    pub locations: Vec<Vec<String>>,
}

impl Labels {
    /// The second thing of one name is `name#2`, and so on.
    pub fn of(network: &Network) -> Self {
        let mut uses = HashMap::<String, usize>::from([("return".into(), 1), ("timelock".into(), 1)]);
        let mut distinct = |text: String| match *uses.entry_ref(&text).and_modify(|n| *n += 1).or_insert(1) {
            1 => text,
            number => format!("{text}#{number}"),
        };
        let mut symbols =
            HashMap::from([(Symbol::Deadlock, distinct("deadlock".into())), (Symbol::Clock(0), "0".into())]);
        let mut add = |symbol, name: &str| drop(symbols.insert(symbol, distinct(label(name))));
        (0..).zip(&network.processes).for_each(|(i, process)| add(Symbol::Process(i), &process.name));
        (0..).zip(&network.variables).for_each(|(i, cell)| add(Symbol::Variable(i), &cell.name));
        (0..).zip(&network.clocks).skip(1).for_each(|(i, name)| add(Symbol::Clock(i), name));
        (0..).zip(&network.channels).for_each(|(i, channel)| add(Symbol::Channel(i), &channel.name));
        (0..).zip(&network.temporaries).for_each(|(i, cell)| add(Symbol::Temporary(i), &cell.name));
        let mut locations = Vec::new();
        for (process, definition) in (0..).zip(&network.processes) {
            let owner = &symbols[&Symbol::Process(process)];
            let own =
                definition.locations.iter().enumerate().map(|(index, location)| match &*location.name {
                    "" => format!("{owner}.#{index}"),
                    name => distinct(format!("{owner}.{}", label(name))),
                });
            locations.push(own.collect());
        }
        Self { symbols, locations }
    }
}

/// The name itself if it is like `P(1, -2).queue[0]`, and else in quotes.
pub(crate) fn label(name: &str) -> String {
    let mut depth = 0;
    let fits = |character: char| {
        depth += i32::from("([{".contains(character)) - i32::from(")]}".contains(character));
        let marks = if depth > 0 { "_$.()[]{},-*" } else { "_$.)]}" };
        depth >= 0 && (character.is_ascii_alphanumeric() || marks.contains(character))
    };
    let starts = name.starts_with(|first: char| first.is_ascii_alphabetic() || first == '_');
    let plain = starts && name.len() <= LONGEST && name.replace(", ", ",").chars().all(fits);
    if plain && depth == 0 && !name.ends_with('.') { name.into() } else { quoted(name) }
}

/// The text as one word in quotes, within which a quote is escaped.
pub(crate) fn quoted(text: &str) -> String {
    format!("\"{}\"", word(text, LONGEST).replace('"', r"\u{22}"))
}
