//! Views: invariants that are inductive only together.
//!
//! Call each step or delay of a run a *move*. By induction on `n`, every state that `n` moves reach is in
//! every view: what the view keeps of it is in a member. For `n = 0` that is `invariant-initial`. Now let `s`
//! be reached in `n` moves, and consider one view and one more move.
//!
//! 1. **Images.** An automorphism maps runs of `n` moves to runs of `n` moves (`automorphisms.rs`), and is its
//!    own inverse. So `s` is the image of a state that is in every view, and is in each image of a view too.
//! 2. **Joins.** So each view or image that a join names has a member that holds `s`. These agree on what they
//!    share, since all agree with `s`. So for any set of joins, `s` is in a joined state (`join.rs`). That is a
//!    state of an abstraction, and `semantics` gives it every move that `s` has.
//! 3. **Delays.** A delay of `s` is one of a state that is joined with the witnesses. By `view-delay` it ends in
//!    the view.
//! 4. **Steps.** A step of invisible edges changes nothing that the view keeps, so it ends in the same member.
//!    Any other has leads that count, and they belong to some `J` (`leads.rs`). Each join of `J` names the
//!    process of one of these leads. That lead makes an offer in `s`, and so in every member that holds `s`: the
//!    joined state is not left out. All the participants are edges of `J`. Without the other edges' offers the
//!    step is still there, because they could only block it. No step gains in sureness either, because a
//!    broadcast of `J` has all its receivers. If `J` is empty the witnesses are joined instead, and 2 holds of
//!    those too. By `view-step` the step ends in the view.
//!
//! Nothing is circular: the premises are about `n` moves, and the conclusion about `n + 1`. So what is true of
//! all members of a view is true of every reachable state, as for any invariant.
//!
//! A faultless process's edges are visible. So a faulty step that it takes part in is a step of some `J`, where
//! `view-no-error` rules out that it is a suspect. A step of invisible edges can make it one only through its
//! invariant. But that step ends in the same member, in which its invariant cannot fault.

mod image;
mod index;
mod join;
mod leads;
mod member;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use hashbrown::HashMap;
use image::{Image, kept_by};
use index::Index;
use join::Joining;
use leads::EdgeTable;
pub(super) use member::{Joinings, check_member};

use super::automorphisms::Automorphisms;
use super::symmetry::Renaming;
use crate::error::Result;
use crate::format::{Invariant, View};
use crate::semantics::{Edges, System};
use crate::sets::{Clocks, Outline, SetId, Space};
use crate::syntax::{Symbol, Syntax};
use crate::{budget, limits};

/// Unpacks a view. Its members make no offers: their steps are those of the states that they are joined to.
pub(super) fn unpack<'a>(syntax: &'a Syntax, outline: &'a Outline, view: &'a Invariant) -> Result<Space<'a>> {
    let mut space = Space::new(syntax, outline, Clocks::OfNetwork, &BTreeSet::new())?;
    space.sides = vec![System::projection(syntax, view, &kept_by(syntax, view), &Edges::new())];
    Ok(space)
}

/// A view as a join names it: an invariant, and a product of automorphisms.
type Named = (u32, Vec<u32>);

/// The arguments of [`Index::new`].
type IndexKey<'a> = (&'a Named, Vec<usize>, Option<Edges>);

/// The views of a certificate, and what their checks share.
pub(super) struct Views<'a> {
    syntax: &'a Syntax<'a>,
    spaces: &'a BTreeMap<SetId, Space<'a>>,
    automorphisms: Automorphisms<'a>,
    /// For each list of processes.
    edges: HashMap<&'a [u32], EdgeTable<'a>>,
    images: HashMap<&'a Named, Arc<Image<'a>>>,
    indices: HashMap<IndexKey<'a>, Arc<Index<'a>>>,
}

impl<'a> Views<'a> {
    /// The spaces must come from [`unpack`].
    pub fn new(syntax: &'a Syntax, spaces: &'a BTreeMap<SetId, Space<'a>>) -> Self {
        let (edges, images, indices) = Default::default();
        Self { syntax, spaces, automorphisms: Automorphisms::new(syntax), edges, images, indices }
    }

    /// Checks the automorphisms of a view, and prepares each set of joins that its members need.
    pub fn prepare(
        &mut self,
        space: &'a Space,
        invariant: &'a Invariant,
        view: &'a View,
    ) -> Result<Joinings<'a>> {
        self.make_images(&invariant.processes, view)?;
        if !self.edges.contains_key(&invariant.processes[..]) {
            self.edges.insert(&invariant.processes, EdgeTable::new(self.syntax, &invariant.processes)?);
        }
        let (table, kept) = (&self.edges[&invariant.processes[..]], kept_by(self.syntax, invariant));
        let (mut groups, urgent) = (table.group(invariant, view, &kept)?, table.urgent());
        let own = groups.extract_if(.., |(joins, _)| joins.is_empty()).next().unwrap_or_default().1;

        let mut joinings = Joinings::default();
        for (joins, group) in groups {
            let (indices, kept) = self.index(view, &joins, &kept, Some(&group.leads))?;
            joinings.steps.push(Joining { indices, machine: joinings.systems.len() });
            joinings.systems.push(System::projection(self.syntax, invariant, &kept, &group.edges));
        }
        for hints in (0..space.table.members.len()).map(|member| space.table.hints(member)) {
            if !joinings.witnessed.contains_key(hints) {
                let (indices, kept) = self.index(view, &hints.iter().copied().collect(), &kept, None)?;
                let witnessed = [&urgent, &own.edges].map(|edges| {
                    joinings.systems.push(System::projection(self.syntax, invariant, &kept, edges));
                    Joining { indices: indices.clone(), machine: joinings.systems.len() - 1 }
                });
                joinings.witnessed.insert(hints, witnessed);
            }
        }
        Ok(joinings)
    }

    /// Makes each image that the view's joins name.
    fn make_images(&mut self, list: &'a [u32], view: &'a View) -> Result<()> {
        // Only the empty product means the same in every view.
        self.images.retain(|(_, word), _| word.is_empty());
        self.indices.retain(|((_, word), ..), _| word.is_empty());
        let renamings = self.automorphisms.check(list, &view.automorphisms)?;
        for named @ (index, word) in view.joins.iter().flat_map(|join| &join.views) {
            if !self.images.contains_key(named) {
                let word: Vec<&Renaming> = word.iter().map(|&letter| renamings[letter as usize]).collect();
                let image = Image::new(
                    &self.spaces[&SetId::Invariant(*index)],
                    self.syntax.invariant(*index),
                    &word,
                )?;
                self.images.insert(named, Arc::new(image));
            }
        }
        Ok(())
    }

    /// Indexes each view of these joins by what the earlier ones keep, starting from `kept`. Also returns what
    /// a joined state keeps. If there are leads, the members that have no offer from them are left out.
    fn index(
        &mut self,
        view: &'a View,
        joins: &BTreeSet<u32>,
        kept: &BTreeSet<Symbol>,
        leads: Option<&Edges>,
    ) -> Result<(Vec<Arc<Index<'a>>>, BTreeSet<Symbol>)> {
        budget::check()?;
        let (mut indices, mut kept) = (Vec::new(), kept.clone());
        for join in joins.iter().map(|&join| &view.joins[join as usize]) {
            let own_leads = leads.map(|leads| {
                let of = |&process: &u32| leads.range((process, 0)..=(process, u32::MAX)).copied();
                join.processes.iter().flat_map(of).collect::<Edges>()
            });
            for named in &join.views {
                budget::check()?;
                limits::JOINED.admit(indices.len() + 1)?;
                let image = &self.images[named];
                let key = (named, image.columns_among(&kept), own_leads.clone());
                if !self.indices.contains_key(&key) {
                    let index = Index::new(image.clone(), key.1.clone(), own_leads.as_ref())?;
                    self.indices.insert(key.clone(), Arc::new(index));
                }
                indices.push(self.indices[&key].clone());
                kept.extend(&image.kept);
            }
        }
        Ok((indices, kept))
    }
}
