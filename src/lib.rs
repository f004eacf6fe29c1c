//! A certifying model checker for networks of timed automata.

mod network;
mod uppaal;
