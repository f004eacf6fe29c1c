(** The replacements of a part lead from the system to the list of its invariant (docs/certificate.md). *)

From Ttsb Require Import Result Evidence Chain Equality Sharing.
From Ttsb Require Import SortedLists Accesses Frames Usage InterfaceAxioms Contexts.
Export InterfaceAxioms(check_axioms, axioms_sound).

Definition context_of r L := filter (fun p => negb (is_in p (group r))) L.

(** The properties use neither [deadlock] nor a location of the inside. *)
Definition is_unseen r (properties : list expr) :=
  negb (existsb uses_deadlock properties) &&
  all_common (fun _ => false) (map Place (inside_of r)) (reads properties).

Section Checks.
Variables (n : network_syntax) (usage_at : nat -> usage) (properties : list expr).

Definition check_replacement r L :=
  let i := refinement_interface r in
  let inside := process_usage n (inside_of r) in
  let C := context_of r L in
  require "replacement-group" (numbers_eqb (filter (fun p => is_in p (group r)) L) (group r)) >>
  require "replacement-group" (all_common (fun _ => false) (abstraction r) C) >>
  require "replacement-property" (is_unseen r properties) >>
  check_interface i inside (usage_of n properties []) >>
  check_each "context process" (fun p => check_context_process n i inside (usage_at p) p) C >>
  check_process_levels n (C ++ inside_of r).

(** [number] is the position of the first of [rs] among the part's replacements. *)
Fixpoint check_chain (number : nat) rs L last :=
  match rs with
  | [] => require "replacement-result" (numbers_eqb L last)
  | r :: rs =>
    check_from "replacement" (fun r => check_replacement r L) number [r] >>
    check_chain (S number) rs (context_of r L ++ abstraction r) last
  end.

End Checks.

(** The usage of each process is found when it is first needed, and then kept. *)
Definition usage_table n :=
  let table := index (map (fun p => once (fun _ => process_usage n [p])) (seq 0 (length (process_list n)))) in
  fun p => match table p with Some usage => usage tt | None => process_usage n [p] end.

Definition names_only L properties :=
  forallb (fun c => match c with Place p => is_in p L | _ => true end) (reads properties).

(** [check_replacements n] builds a table, so keep it for all parts. *)
Definition check_replacements (n : network_syntax) : list refinement -> list goal_syntax -> list nat -> result :=
  let usage_at := usage_table n in
  fun rs goals last =>
    check_chain n usage_at (map fst goals) 0 rs (system n) last >>
    require "well-formed" (names_only (system n) (map fst goals)).

Lemma usage_table_right n p : usage_table n p = process_usage n [p].
Proof.
  unfold usage_table, index, once. rewrite nth_error_map. destruct (nth_error _ p) as [q|] eqn:E; [|easy].
  assert (Hp : nth_error (seq 0 (length (process_list n))) p <> None) by congruence.
  rewrite nth_error_Some, seq_length in Hp. apply (nth_error_nth _ _ O) in E. rewrite seq_nth in E; now subst.
Qed.

Lemma merge_filter {A} (f : A -> bool) l : merge (filter f l) (filter (fun a => negb (f a)) l) l.
Proof. induction l as [|a l IH]; simpl; [|destruct (f a)]; now constructor. Qed.

Section Soundness.
Variables (n : network_syntax) (usage_at : nat -> usage) (goals : list goal_syntax).
Hypothesis usage_at_right : forall p, usage_at p = process_usage n [p].
Let N := network_meaning n.
Local Existing Instance N.

Lemma goals_frame r L M M' s t : check_replacement n usage_at (map fst goals) r L = Accepted ->
  agree (outer_footprint n r) s t -> meets n M goals s -> meets n M' goals t.
Proof.
  intros H Ha Hs g Hg. generalize (Hs g Hg). apply (in_map fst) in Hg.
  do 2 apply both_accepted, proj2 in H.
  apply both_accepted in H as [[Hd Hp]%require_accepted%andb_true_iff [Hi _]%both_accepted].
  apply has_truth_frame with (outer_footprint n r); [| |easy].
  - apply (reads_only_intro _ _ _ Hg). intros c Hc. assert (Ho := touches_outer n r _ c Hi (or_introl Hc)).
    destruct c; [|exact Ho..]. intros Hin%(in_map Place). discriminate (all_common_true _ _ _ _ Hp Hin Hc).
  - apply not_true_is_false. intros E. rewrite (proj2 (existsb_exists _ _)) in Hd; [easy|eauto].
Qed.

Lemma check_replacement_sound r L M last : check_replacement n usage_at (map fst goals) r L = Accepted ->
  check_axioms n r = Accepted -> statement_meaning n (Refines r) ->
  chain anything (meets n M goals) (context_of r L ++ abstraction r) last -> chain anything (meets n M goals) L last.
Proof.
  intros H Hinside Hsimulates. assert (Hgoals := fun s t => goals_frame r L M M s t H).
  apply both_accepted in H as [Hgroup%require_accepted%numbers_eqb_sound H].
  apply both_accepted in H as [Hnew%require_accepted H].
  do 2 apply both_accepted, proj2 in H. apply both_accepted in H as [H Hlevels].
  assert (Hcontext := each_accepted _ _ _ H). cbv beta in Hcontext. setoid_rewrite usage_at_right in Hcontext.
  assert (Hfresh : forall p, In p (inside_of r) -> ~ In p (context_of r L)).
  { intros p [Hp|Hp]%in_app_or Hc; [|discriminate (all_common_true _ _ _ _ Hnew Hp Hc)].
    now apply filter_In in Hc as [_ ?%is_in_false]. }
  apply (replaces _ _ (interface_meaning (refinement_interface r)) (group r) _ _ _
    (inner_footprint n r) (outer_footprint n r)).
  - now apply footprints_sound.
  - split; [exact Hsimulates| |exact (sides_distinct n r Hinside)|exact Hfresh].
    rewrite <- Hgroup at 1. apply merge_filter.
  - exact (interface_sound n r _ Hcontext).
  - split; [|exact Hgoals]. intros p Hp Ho. exact (Ho Hp).
  - now apply vii_sound.
  - now apply viii_sound.
  - split; [now apply xi_of_inside_sound|now apply xi_of_context_sound].
  - split.
    + intros p q Hp Hq. apply (check_process_levels_sound _ _ _ _ Hlevels); unfold inside_of;
        rewrite !in_app_iff in *; tauto.
    + intros c (e & (p & [Hp|Hp]%in_app_or & He) & Hc).
      * apply (context_channel_levels n r _ Hcontext). exists e. split; [exists p|]; easy.
      * apply (inner_channel_levels n r Hinside). exists e. split; [exists p; split; [apply in_or_app|]|]; auto.
Qed.

Let first_accepted {A} what (check : A -> result) number a :
  check_from what check number [a] = Accepted -> check a = Accepted.
Proof. simpl. now destruct (check a). Qed.

Lemma check_chain_sound rs M last number L : check_chain n usage_at (map fst goals) number rs L last = Accepted ->
  Forall (fun r => check_axioms n r = Accepted /\ statement_meaning n (Refines r)) rs ->
  chain anything (meets n M goals) L last.
Proof.
  intros H Hrs. revert number L H. induction Hrs as [|r rs [Hinside Hsimulates] _ IH]; intros number L H.
  - apply require_accepted, numbers_eqb_sound in H as ->. constructor.
  - apply both_accepted in H as [H%first_accepted Hrest%IH]. now apply (check_replacement_sound r).
Qed.

(** The goals mean the same of both lists: these are equal, or no goal uses [deadlock]. *)
Lemma goals_transfer rs last number L s : check_chain n usage_at (map fst goals) number rs L last = Accepted ->
  meets n last goals s -> meets n L goals s.
Proof.
  destruct rs as [|r rs]; [now intros ->%require_accepted%numbers_eqb_sound|].
  intros [H%first_accepted _]%both_accepted. apply (goals_frame _ _ _ _ _ _ H), agree_refl.
Qed.

End Soundness.

Theorem replacements_sound n rs goals last : check_replacements n rs goals last = Accepted ->
  Forall (fun r => check_axioms n r = Accepted /\ statement_meaning n (Refines r)) rs ->
  @always (network_meaning n) last (meets n last goals) ->
  @always (network_meaning n) (system n) (meets n (system n) goals).
Proof.
  intros [H _]%both_accepted Hrs [Hvalid Hgoals]. apply (chain_without_stores _ _ last).
  - revert H Hrs. apply check_chain_sound, usage_table_right.
  - split; [easy|]. intros s Hs%Hgoals. exact (goals_transfer _ _ _ _ _ _ _ _ H Hs).
Qed.
