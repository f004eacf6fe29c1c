(** Replays a run. *)

From Ttsb Require Export Goals StateSets.

Definition edge_taken (m : move) := (owner m, edge_number m).
Definition same_edge (e e' : nat * nat) := Nat.eqb (fst e) (fst e') && Nat.eqb (snd e) (snd e').
Definition are_edges edges ms := list_eqb same_edge (map edge_taken ms) edges.

(** [Origin] moves back as time passes, and the unknown of a clock changes only when it is assigned. *)
Definition point_of (origin : Z) table : point :=
  fun x => match x with Of Left c => lookup_or 0%Z c table | _ => origin end.

Lemma lookup_store {A} x y (a : A) table : lookup x (store y a table) = if Nat.eqb x y then Some a else lookup x table.
Proof.
  simpl. destruct (Nat.eqb_spec x y); [easy|]. induction table as [|[z b] table IH]; simpl; [easy|].
  destruct (Nat.eqb_spec y z); simpl; rewrite IH; [|easy]. destruct (Nat.eqb_spec x z); congruence.
Qed.

Section Runs.
Variables (n : network_syntax) (scale : positive) (goal : goal_syntax).
Local Hint Extern 0 network => exact (network_meaning n) : typeclass_instances.

Notation L := (system n).

(** [origin] is the value of [Origin] after the delay. *)
Definition allows_delay d all origin table t :=
  (0 <=? t)%Z && ((t =? 0)%Z || lets_time_pass n L d all) && value_at scale (point_of origin table) (Valid n L Left d).

Definition Takes d all edges ms r :=
  All [Truth (are_edges edges ms);
       Negation (Every_step n L Left d no_interface all (fun _ other => Truth (negb (are_edges edges other))));
       Negation (Never_succeeds Left r); Unblocked n L Left d all ms].

Definition after_resets origin (assignments table : list (nat * Z)) :=
  fold_right (fun '(c, z) => store c (origin + Z.max 0 z * Zpos scale)%Z) table assignments.

Fixpoint replay (number : nat) d origin table steps final :=
  let all := moves n L d in
  match steps with
  | [] =>
    let origin := (origin - final)%Z in
    require "run-replay" (allows_delay d all origin table final) >>
    require "run-final" (value_at scale (point_of origin table) (Goal_holds n L d goal))
  | (t, edges) :: steps =>
    let origin := (origin - t)%Z in
    let ms := flat_map (fun e => filter (fun m => same_edge (edge_taken m) e) all) edges in
    let r := successor_of n L d ms in
    if allows_delay d all origin table t && value_at scale (point_of origin table) (Takes d all edges ms r)
    then replay (S number) (next_discrete r) origin (after_resets origin (resets r) table) steps final
    else Rejected "run-replay" [("step"%string, number)]
  end.

(** * Soundness *)

Let valuation_at origin table := valuation_of scale (point_of origin table).
Let state_of d origin table := state_at Left d (valuation_at origin table).

Lemma scaled_0 : scaled scale 0 = 0.
Proof. unfold scaled. lra. Qed.

Lemma delay_reachable d origin table t : allows_delay d (moves n L d) (origin - t) table t = true ->
  reachable L (state_of d origin table) -> reachable L (state_of d (origin - t) table).
Proof.
  intros [[Hs%Z.leb_le%(scaled_le scale) Hp%orb_prop]%andb_prop Hv%value_at_true%valid_true]%andb_prop Hr.
  assert (E : state_of d (origin - t) table = shift (state_of d origin table) (scaled scale t)).
  { apply state_eq; auto. intros c. simpl. unfold valuation_at, valuation_of; simpl. rewrite scaled_minus. lra. }
  rewrite E. apply reach_delay; [easy|]. red. rewrite <- E. rewrite scaled_0 in Hs. split; [easy|split; [|easy]].
  destruct Hp as [->%Z.eqb_eq|]; [left; apply scaled_0|right; now apply lets_time_pass_true].
Qed.

Lemma after_resets_valuation origin assignments table :
  valuation_at origin (after_resets origin assignments table) = reset Left assignments (valuation_at origin table).
Proof.
  induction assignments as [|[c z] assignments IH]; [easy|]. cbn [reset after_resets fold_right].
  fold (reset Left assignments (valuation_at origin table)) (after_resets origin assignments table). rewrite <- IH.
  extensionality x. destruct x as [| |[] c']; try easy.
  unfold valuation_at, valuation_of, override, point_of, lookup_or.
  rewrite lookup_store. cbn [unknown_eqb]. destruct (Nat.eqb c' c); [apply scaled_shift|easy].
Qed.

Lemma same_moves d edges ms other : incl ms (moves n L d) -> incl other (moves n L d) ->
  are_edges edges ms = true -> are_edges edges other = true -> ms = other.
Proof.
  assert (Hs : forall e e', same_edge e e' = true -> e = e').
  { intros [] [] [?%Nat.eqb_eq ?%Nat.eqb_eq]%andb_prop. simpl in *. congruence. }
  intros Hm Ho <-%(list_eqb_sound _ _ _ Hs) E%(list_eqb_sound _ _ _ Hs). revert other Ho E.
  induction ms as [|m ms IH]; intros [|m' other]; try easy. apply incl_cons_inv in Hm as [].
  intros []%incl_cons_inv [=]. f_equal; eauto using same_move.
Qed.

Lemma takes_step d v edges ms (r := successor_of n L d ms) : incl ms (moves n L d) ->
  is_true v (Takes d (moves n L d) edges ms r) ->
  step L (state_at Left d v) (state_at Left (next_discrete r) (reset Left (resets r) v)).
Proof.
  intros Hi (He%truth_true & Hr & Hs & Hu%unblocked_true & _). exists (offers ms).
  split; [split|easy]; apply NNPP; intros Hn.
  - apply Hr, every_closed_step_true. intros other Ho ?. apply truth_true, negb_true_iff, not_true_is_false.
    now intros ->%(same_moves d edges ms other Hi Ho He).
  - apply Hs, upon_success_true; easy.
Qed.

Lemma replay_sound steps final : forall number d origin table, replay number d origin table steps final = Accepted ->
  reachable L (state_of d origin table) -> possibly L (has_truth n L (fst goal) (snd goal)).
Proof.
  induction steps as [|[t edges] steps IH]; cbn [replay]; intros number d origin table H Hr.
  - apply both_accepted in H as [Hd%require_accepted Hg%require_accepted%value_at_true].
    apply (delay_reachable _ _ _ _ Hd) in Hr. eexists. split; [exact Hr|].
    apply goal_holds_true; auto using reachable_valid.
  - destruct (_ && _) eqn:E; [|easy]. apply andb_prop in E as [Hd Ht%value_at_true]. apply (IH _ _ _ _ H).
    eapply reach_step; [eapply delay_reachable; eauto|]. unfold state_of. rewrite after_resets_valuation.
    eapply takes_step, Ht. now intros m (e & _ & [? _]%filter_In)%in_flat_map.
Qed.

End Runs.

Definition check_run n goal r :=
  require "run-replay" (holds_at_start (Valid n (system n) Left (initial_discrete n))) >>
  replay n (denominator r) goal 0 (initial_discrete n) 0 [] (run_steps r) (final_delay r).

Theorem check_run_sound n goal r :
  check_run n goal r = Accepted ->
    @possibly (network_meaning n) (system n) (has_truth n (system n) (fst goal) (snd goal)).
Proof.
  intros [Hv%require_accepted%holds_at_start_true%valid_true H]%both_accepted. apply (replay_sound _ _ _ _ _ _ _ _ _ H).
  replace (valuation_of _ _) with (fun _ : unknown => 0); [rewrite initial_state in *; now apply reach_initial|].
  extensionality x. destruct x as [| |[]]; symmetry; apply scaled_0.
Qed.
