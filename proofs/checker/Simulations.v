(** The obligations of a simulation that holds. *)

From Ttsb Require Export Simulation Delays StateSets.
From Ttsb Require Import Intervals.

Definition same_pair (k k' : discrete * discrete) := same_discrete (fst k) (fst k') && same_discrete (snd k) (snd k').

Lemma same_pair_eq k k' : same_pair k k' = true -> k = k'.
Proof. destruct k, k'. intros [?%same_discrete_eq ?%same_discrete_eq]%andb_prop. simpl in *. congruence. Qed.

Definition same_action a b :=
  match a, b with Tau, Tau => true | Output c, Output c' | Input c, Input c' => Nat.eqb c c' | _, _ => false end.

Lemma same_action_eq a b : same_action a b = true -> a = b.
Proof. destruct a, b; simpl; try easy; now intros ->%Nat.eqb_eq. Qed.

(** The least value of each range, and [a + 1] if it is in one. The next written value after [a] is one of these. *)
Definition candidates (a : Z) ranges :=
  flat_map (fun r => filter (contains r) [lower r; (a + 1)%Z]) ranges.

Lemma next_candidate ranges a b : next (flat_map members_of ranges) a b -> In b (candidates a ranges).
Proof.
  intros [(r & Hr & Hb%in_members_of)%in_flat_map H]. red in Hb.
  apply in_flat_map. exists r. split; [easy|]. apply filter_In.
  split; [|unfold contains; lia]. simpl. destruct (Z.eq_dec (lower r) b); [now left|right; left].
  assert (Hw : In (b - 1)%Z (flat_map members_of ranges)).
  { apply in_flat_map. exists r. rewrite in_members_of. split; [easy|red; lia]. }
  destruct H as [[? H]|H]; specialize (H _ Hw); lia.
Qed.

Section Simulations.
Variables (search : formula -> hint) (n : network_syntax) (sim : simulation_evidence).
Local Hint Extern 0 network => exact (network_meaning n) : typeclass_instances.

Notation G := (group (refined sim)).
Notation A := (abstraction (refined sim)).
Notation i := (refinement_interface (refined sim)).

(** In what follows, [d] is the discrete state of the group, and [e] that of the abstraction. *)
Definition Agree d e :=
  let equal_clocks c := [at_most (Of Left c) (Of Right c); at_most (Of Right c) (Of Left c)] in
  All [Truth (forallb (fun '(x, _) => Z.eqb (value_in d x) (value_in e x)) (interface_variables i));
       Zone (flat_map (fun '(c, _) => equal_clocks c) (interface_clocks i))].

Definition needs_matching_offer l :=
  let is_urgent_binary c := is_urgent (channel_at n c) && negb (is_broadcast (channel_at n c)) in
  match l with
  | Internal => false
  | Send c => is_in c (interface_outputs i) && is_urgent_binary c
  | Receive c => is_in c (interface_inputs i) && is_urgent_binary c
  end.

Definition is_no_more_urgent (own others : list move) :=
  let is_offered l := existsb (fun m : move => same_label (does m) l) own in
  forallb (fun m : move => negb (needs_matching_offer (does m)) || is_offered (does m)) others.

Section Obligations.
Variables (Member : discrete * discrete -> formula) (d e : discrete).

Definition Variable_writes :=
  Every (interface_variables i) (fun '(x, _) =>
    Every (candidates (value_in d x) (lookup_or [] x (interface_variables i))) (fun z =>
      Member (set_value x z d, set_value x z e))).

Definition Clock_writes :=
  Every (interface_clocks i) (fun '(c, is_set) =>
    When is_set (Assume [at_most Origin Spare] (Let (Of Left c) Spare 0 (Let (Of Right c) Spare 0 (Member (d, e)))))).

Definition Matches d' e' := All [Agree d' e'; Member (d', e')].

(** The abstraction, whose moves are [others], answers the step [ms] to [d']. *)
Definition Answered others a ms d' :=
  Either (match a with Tau => Matches d' e | _ => Truth false end)
    (later (Negation (Every_step n A Right e i others (fun a' reply =>
      if same_action a' a && eqb (existsb commits (offers reply)) (existsb commits (offers ms))
      then Upon_success Right (successor_of n A e reply) (fun e' => Negation (Matches d' e')) else All [])))).

Definition Steps_answered own others :=
  Every_step n G Left d i own (fun a ms =>
    let r := successor_of n G d ms in
    All [Named "simulation-no-error" (Never_fails Left r);
         Named "simulation-step" (Upon_success Left r (Answered others a ms))]).

Definition Delays_answered own others :=
  Assume [Build_atom Spare Origin true 0] (Upon_delay n G Left d own
    (All [Named "simulation-delay" (All [Truth (lets_time_pass n A e others); Valid n A Right e; Member (d, e)]);
          Named "simulation-urgent" (Truth (is_no_more_urgent own others))])).

Definition Pair_obligations :=
  let own := moves n G d in
  let others := moves n A e in
  All [Named "simulation-no-error" (Truth (negb (snd (invariants_of n G d) || snd (invariants_of n A e))));
       Named "simulation-shared" (Agree d e);
       Named "simulation-committed" (Truth (implb (is_committed n A e) (is_committed n G d)));
       Named "simulation-environment" (All [Variable_writes; Clock_writes]);
       Steps_answered own others; Delays_answered own others].

End Obligations.

Definition check_simulation :=
  let Member := Membership (pairs sim) same_pair in
  let d := initial_discrete n in
  let signs := nonnegative_zone Left (proper_clocks n) ++ nonnegative_zone Right (proper_clocks n) in
  require "simulation-initial" (holds_at_start (All [Valid n G Left d; Valid n A Right d; Member (d, d)])) >>
  check_members (pairs sim) search signs
    (fun '(d, e) => zone_of Left (fst (invariants_of n G d)) ++ zone_of Right (fst (invariants_of n A e)))
    (fun '(d, e) => Pair_obligations Member d e).

(** * Soundness *)

Notation I := (interface_meaning i).
Let Member := Membership (pairs sim) same_pair.

Definition is_listed_pair r s := nonnegative r /\ nonnegative s /\
  exists d e v, r = state_at Left d v /\ s = state_at Right e v /\ is_member (pairs sim) (d, e) v.

Let S := images (fun _ => False) is_listed_pair.

Lemma member_related d e v r s : is_true v (Member (d, e)) -> state_at Left d v = r -> state_at Right e v = s ->
  nonnegative r -> nonnegative s -> S r s.
Proof. intros H%(membership_sound _ _ _ _ same_pair_eq) <- <- ? ?. apply listed. repeat split; eauto 6. Qed.

Lemma agree_sound d e v : is_true v (Agree d e) -> agree (shared I) (state_at Left d v) (state_at Right e v).
Proof.
  intros (Hx%truth_true & Hc & _) [|x|c]; [easy| |]; intros ([y ?] & <- & H)%in_map_iff; simpl; f_equal.
  - rewrite forallb_forall in Hx. now apply Z.eqb_eq, (Hx _ H).
  - apply Forall_flat_map in Hc. rewrite Forall_forall in Hc.
    apply Hc, inside_cons in H as [?%at_most_holds [?%at_most_holds _]%inside_cons]. lra.
Qed.

Lemma set_value_at sd d v x z : state_at sd (set_value x z d) v = set (Var x) (Number z) (state_at sd d v).
Proof. apply state_eq; auto. intros y. apply nth_set_nth. Qed.

Section Pair.
Variables (d e : discrete) (v : valuation).
Let r := state_at Left d v.
Let s := state_at Right e v.
Hypotheses (r_nonnegative : nonnegative r) (s_nonnegative : nonnegative s).

Lemma variable_writes_sound x z : is_true v (Variable_writes Member d e) ->
  write next I r (Var x) (Number z) -> S (set (Var x) (Number z) r) (set (Var x) (Number z) s).
Proof.
  intros H [([y ranges] & <- & Hx)%in_map_iff Hz%next_candidate]. apply (proj1 (every_true _ _ _) H) in Hx.
  apply (proj1 (every_true _ _ _) Hx) in Hz. eapply member_related; eauto using set_value_at.
Qed.

Lemma clock_writes_sound c t : is_true (override Spare (v Origin + t) v) (Clock_writes Member d e) ->
  write next I r (Clock c) (Time t) -> S (set (Clock c) (Time t) r) (set (Clock c) (Time t) s).
Proof.
  intros H (_ & Hc & Ht). apply (proj1 (every_true _ _ _) H) in Hc. eapply member_related; [apply Hc|..].
  - constructor; [|constructor]. apply at_most_holds. unfold override; simpl. lra.
  - apply state_eq; auto. intros y. simpl. unfold override; simpl. destruct (Nat.eqb y c); lra.
  - apply state_eq; auto. intros y. simpl. unfold override; simpl. destruct (Nat.eqb y c); lra.
  - intros y. simpl. destruct (Nat.eqb y c); [easy|apply r_nonnegative].
  - intros y. simpl. destruct (Nat.eqb y c); [easy|apply s_nonnegative].
Qed.

Lemma answered_sound a ms d' :
  is_true v (Answered Member e (moves n A e) a ms d') -> nonnegative (state_at Left d' v) ->
  exists s', answer I A s a (offers ms) s' /\ agree (shared I) (state_at Left d' v) s' /\ S (state_at Left d' v) s'.
Proof.
  intros [H|H]%either_true Hn.
  - destruct a; try now apply truth_true in H. destruct H as (?%agree_sound & ? & _).
    exists s. split; [now left|eauto using member_related].
  - apply NNPP. intros Hno. apply H, every_step_true. intros a' reply Hi Hr. destruct (_ && _) eqn:E; [|easy].
    apply andb_prop in E as [->%same_action_eq E%eqb_prop]. apply upon_success_true; [easy|].
    intros Hs (Ha%agree_sound & Hm & _). rewrite (reset_other_side Left) in Ha by easy. apply Hno. eexists.
    split; [right; exists (offers reply); split; [split|]; eauto|split; [easy|]].
    eapply member_related; eauto; [now apply reset_other_side|].
    eapply fire_nonnegative; [exact s_nonnegative|apply Hs].
Qed.

Lemma no_more_urgent_sound : is_no_more_urgent (moves n G d) (moves n A e) = true -> no_more_urgent I G A r s.
Proof.
  intros H l o Hc Hu (m & Hm & <- & <-)%makes_moves. apply (proj1 (forallb_forall _ _) H), orb_prop in Hm.
  destruct Hm as [Hm|(m' & ? & ?%same_label_eq)%existsb_exists]; [exfalso|exists m'; apply makes_moves; eauto].
  destruct (does m); [easy| |]; apply is_in_true in Hc; simpl in Hm, Hu; destruct Hu as [U B];
    now rewrite Hc, U, B in Hm.
Qed.

Lemma delays_answered_sound t : valid G r -> 0 < t -> delay G r t ->
  is_true (before_delay t v) (Delays_answered Member d e (moves n G d) (moves n A e)) ->
  (delay A s t /\ S (shift r t) (shift s t)) /\ no_more_urgent I G A r s.
Proof.
  intros Hv Ht Hd H. assert (Hp : inside (before_delay t v) [Build_atom Spare Origin true 0]).
  { repeat constructor. generalize (before_delay_length t v). unfold atom_holds; simpl. lra. }
  apply H in Hp. rewrite delay_by in Hp by easy.
  destruct (Hp Hd) as ((Hl%truth_true & Hs%valid_true & Hm & _) & ?%truth_true%no_more_urgent_sound & _).
  rewrite after_delay_at in Hs. split; [split|easy].
  - split; [lra|split; [right; now apply lets_time_pass_true|easy]].
  - eapply member_related; eauto using after_delay_at; apply shift_nonnegative; auto; lra.
Qed.

End Pair.

Lemma pair_conditions d e v (r := state_at Left d v) (s := state_at Right e v) :
  nonnegative r -> nonnegative s -> valid G r ->
    (forall x, is_true (override Spare x v) (Pair_obligations Member d e)) ->
  conditions next I G A S r s.
Proof.
  intros Nr Ns Hv Hall. assert (H := Hall (v Spare)). rewrite same_spare in H.
  destruct H as (_ & Ha%agree_sound & Hc%truth_true & (Hx & _) & Hs & _). unfold Steps_answered in Hs.
  rewrite every_step_true in Hs.
  assert (Hd := fun t Ht Hd => delays_answered_sound d e v Nr Ns t Hv Ht Hd ltac:(apply Hall)).
  split; [split; [easy| | | |apply Hd|apply Hd]|].
  - intros [|x|c] [|z|t] Hw; try (now destruct Hw); [now apply variable_writes_sound|].
    apply clock_writes_sound; auto. apply Hall.
  - intros E%is_committed_true. rewrite E in Hc. now apply is_committed_true.
  - intros a os r' [Hr Hu]. destruct (ready_moves _ _ _ _ _ _ _ _ Hr) as (ms & Hi & ->).
    assert (nonnegative r') by (eapply fire_nonnegative; [exact Nr|apply Hu]).
    assert (E := only_successor _ _ _ _ _ _ Hi _ Hu). subst r'. destruct (Hs a ms Hi Hr) as (_ & H' & _).
    cbn [is_true] in H'. rewrite upon_success_true in H' by easy. unfold s.
    rewrite <- (reset_other_side Right Left (resets (successor_of n G d ms))) by easy.
    apply answered_sound; auto. now rewrite reset_other_side.
  - intros a os Hr. destruct (ready_moves _ _ _ _ _ _ _ _ Hr) as (ms & Hi & ->). now apply never_fails_true, (Hs a).
Qed.

Theorem check_simulation_sound F :
  footprint (G ++ A) F -> axiom_vii I G A F -> check_simulation = Accepted -> simulates I G A.
Proof.
  intros HF vii [(Vr%valid_true & Vs%valid_true & Hm & _)%require_accepted%holds_at_start_true H]%both_accepted.
  apply (simulation_sound I G A (fun _ => False) ltac:(easy) is_listed_pair F HF vii).
  - rewrite initial_state in Vr, Vs. do 2 (split; [easy|]). eapply member_related; eauto using initial_state; now right.
  - clear Vr Vs Hm. intros r s (Nr & Ns & d & e & v & -> & -> & Hm) Vr Vs. apply pair_conditions; auto. intros x.
    rewrite <- (spare_at _ _ x) in Nr, Vr. rewrite <- (spare_at _ _ x) in Ns, Vs.
    apply (check_members_sound _ _ _ _ _ _ _ x H Hm); apply inside_app; split;
      [eapply nonnegative_inside, Nr|eapply nonnegative_inside, Ns|now apply invariants_valid..].
Qed.

End Simulations.
