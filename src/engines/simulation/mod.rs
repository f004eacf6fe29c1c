//! Decides timed step simulation as a safety game. The spoiler plays the group and its environment, and
//! challenges with a step or a delay. The duplicator plays the abstraction, and must answer each
//! challenge. The duplicator's winning region is the simulation relation.

mod arena;
mod engine;
mod explain;
mod export;
mod folding;
mod follow;
mod game;
mod history;
mod images;
mod play;
mod product;
mod silent;

pub(crate) use engine::SimulationGame;
pub(crate) use game::unmatched_delays;
pub(crate) use images::images;
pub(crate) use product::{ABSTRACTION, Answer, Challenge, GROUP, Move, Product, machines};
