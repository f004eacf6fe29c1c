(** Two timed automata that meet the hypotheses of the rules for invariants, liveness, bounds, timelocks and
    refutations. Each example below applies one of those theorems.

    A server is [idle] while x < 2, or [busy] while x <= 3. The clock [uptime] is never reset.

    | Edge   | Locations    | Guard in [server] | Guard in [broken] | Update |
    | accept | idle to busy | x >= 1            | x >= 1            |        |
    | finish | busy to idle | x >= 2            | x >= 4            | x = 0  |
    | crash  | busy to idle | x < 1             | x >= 3            | faults |

    So [server] goes round for ever. [broken] cannot finish: at x = 3 it has a run-time error, and time stops. *)

From Ttsb Require Import SimpleAutomata Simulation Values.

Notation x := 0%nat.
Notation uptime := 1%nat.

Notation idle := 0%nat.
Notation busy := 1%nat.

Notation server := 0%nat.
Notation broken := 1%nat.

Definition accept := Build_transition idle busy [at_least x 1] [] false.
Definition finish earliest := Build_transition busy idle [at_least x earliest] [x] false.
Definition crash k := Build_transition busy idle [k] [] true.

Definition servers p := {|
  location_invariant := fun l => match l with idle => [less_than x 2] | _ => [at_most x 3] end;
  transitions :=
    match p with
    | server => [accept; finish 2; crash (less_than x 1)]
    | _ => [accept; finish 4; crash (at_least x 3)]
    end |}.

#[local] Instance server_network : network := simple_network servers.

Definition is_at p l : goal := fun s => loc s p = l.

(** * Delays and steps *)

Lemma server_valid p s : valid [p] s <-> loc s p = idle /\ clk s x < 2 \/ loc s p <> idle /\ clk s x <= 3.
Proof.
  rewrite (simple_valid servers). simpl. destruct (loc s p); unfold all_hold, holds; simpl; intuition (easy || lra).
Qed.

Lemma server_delay p s t : delay [p] s t <-> 0 <= t /\ valid [p] (shift s t).
Proof. apply (simple_delay servers). Qed.

(** Decides a statement about locations and clocks, by cases and linear arithmetic. *)
Ltac zones :=
  repeat match goal with
  | H : delay _ _ _ |- _ => apply server_delay in H as []
  | H : valid _ _ |- _ => apply server_valid in H
  end;
  rewrite ?server_delay, ?server_valid; autounfold with zones in *; simpl in *; unfold holds in *; simpl in *;
  intuition (congruence || lia || lra).

Create HintDb zones.
#[local] Hint Unfold is_at is_enabled anywhere time_unit : zones.

(** One case for each edge, or for each that does not fault. *)
Ltac each_edge H := destruct H as ([<-|[<-|[<-|[]]]] & ? & ?).
Ltac each_step H := apply (simple_step servers) in H as (? & H & ? & ->); each_edge H; try discriminate.

Lemma server_step p e s : is_enabled servers p e s -> crashes e = false -> valid [p] (successor p e s) ->
  step [p] s (successor p e s).
Proof. eexists. now apply (simple_takes servers). Qed.

Definition accepted p t u := shift (successor p accept (shift initial t)) u.

(** The run that accepts after [t], and is then busy for [u]. *)
Lemma accept_replay p t u : 1 <= t < 2 -> 0 <= u <= 3 - t -> run_replay [p] (accepted p t u).
Proof.
  intros ? ?. assert (E := Nat.eqb_refl p). split; [zones|]. exists [(t, [offer_of_transition p accept])], u.
  split; [zones|]. split; [easy|]. eexists. split; [apply (simple_takes servers)|split; [|easy]]; try easy.
  - destruct p; zones.
  - apply server_valid. simpl. rewrite E. zones.
  - apply server_delay. rewrite server_valid. simpl. rewrite E. zones.
Qed.

Lemma idle_replay t : 0 <= t < 2 -> run_replay [server] (shift initial t).
Proof. intros ?. split; [zones|]. exists [], t. split; [zones|easy]. Qed.

(** * Sets without symmetry *)

Lemma no_symmetry P : symmetry_property no_generators P.
Proof. now intros ? ? ? []. Qed.

Lemma in_rank (S : ranked) m n timer s : (m < n)%nat -> S m timer s -> below no_generators S n timer s.
Proof. intros. apply member. now exists m. Qed.

Lemma in_set (S : ranked) n timer s : S n timer s -> inside no_generators S timer s.
Proof. intros. apply member. now exists n. Qed.

#[local] Hint Resolve no_symmetry no_automorphisms : core.

(** * An invariant *)

Definition reached : goal := fun s =>
  0 <= clk s uptime /\ (is_at server idle s /\ 0 <= clk s x \/ is_at server busy s /\ 1 <= clk s x).
#[local] Hint Unfold reached : zones.

Lemma reached_inductive : inductive [server] no_generators reached.
Proof.
  split; auto.
  - split; [|apply member]; zones.
  - intros s t ? _ ?. apply member. zones.
  - intros s s' ? _ Hs. apply member. each_step Hs; zones.
Qed.
#[local] Hint Resolve reached_inductive : core.

Example invariant_applies : always [server] (fun s => is_at server busy s -> 1 <= clk s x <= 3).
Proof. apply (invariant_sound _ no_generators reached); auto. intros s ? ?. zones. Qed.

Lemma never_crashes s os : reached s -> ~ error [server] s os.
Proof.
  intros ? He. destruct (proj1 (simple_error servers server s)) as (e & Hs & ?); [eauto|]. each_edge Hs; zones.
Qed.

Example error_free_applies : has_no_error [server].
Proof.
  apply error_free_sound. intros p _. apply cleared_directly.
  apply (faultless_sound _ no_generators reached (fun _ => True)); auto; [now intros ? []|].
  now intros s q ? _ _ (os & ?%never_crashes & _).
Qed.

Example run_applies : possibly [server] (fun s => clk s x = 3).
Proof. apply (run_sound _ _ (accepted server 1 2)); [apply accept_replay; lra|zones]. Qed.

(** * Liveness *)

Definition can_move s := is_at server idle s /\ 1 <= clk s x \/ is_at server busy s /\ 2 <= clk s x.
#[local] Hint Unfold can_move : zones.

Lemma moves s : reached s -> valid [server] s -> can_move s ->
  exists s', step [server] s s' /\ clk s' uptime = clk s uptime /\ reached s' /\
    (is_at server idle s' /\ clk s' x = 0 \/ is_at server busy s' /\ clk s' x < 2).
Proof.
  intros ? ? [|]; [exists (successor server accept s)|exists (successor server (finish 2) s)];
    (split; [apply server_step|]); zones.
Qed.

Lemma moves_later s : reached s -> valid [server] s -> exists t, delay [server] s t /\ can_move (shift s t).
Proof.
  intros H ?. destruct (classic (can_move s)); [exists 0; zones|].
  destruct (H) as [_ [|]]; [exists (1 - clk s x)|exists (2 - clk s x)]; zones.
Qed.

Lemma never_ends P s : reached s -> valid [server] s -> ~ ends [server] P s.
Proof.
  intros Hr Hv [[Hw|Hd] _]; [assert (delay [server] s 4) by (apply Hw; lra); zones|].
  destruct (moves_later s Hr Hv) as (t & Ht & Hm).
  destruct (moves (shift s t)) as (s' & (os & [] & _) & _); [zones|apply Ht|easy|].
  apply (Hd t os Ht). split; eauto.
Qed.

(** Each step changes the location, so one rank is enough. *)
Definition away_from l : ranked := fun _ _ s => reached s /\ ~ is_at server l s.
#[local] Hint Unfold away_from : zones.

Lemma must_reach_location l : l = idle \/ l = busy -> must_reach [server] no_generators (away_from l) (is_at server l).
Proof.
  intros Hl. split; auto. intros n timer s [Hr ?] Hv _. split; auto using never_ends, never_crashes.
  - intros t ? _. apply (in_rank _ n); zones.
  - intros s' Hs. left. each_step Hs; zones.
Qed.

Lemma starts_idle : must_reach_initial [server] no_generators (away_from busy) (is_at server busy).
Proof. split; [|right; apply (in_set _ 0)]; zones. Qed.

Example inevitably_applies :
  inevitably [server] (is_at server busy) /\ no_error_while [server] (fun s => ~ is_at server busy s).
Proof. eapply inevitably_sound, starts_idle. apply must_reach_location; auto. Qed.

Example not_potentially_always_applies : ~ potentially_always [server] (is_at server idle).
Proof. eapply not_potentially_always, starts_idle; [apply must_reach_location; auto|zones]. Qed.

Example leads_to_applies : inevitably_after [server] (is_at server busy) (is_at server idle).
Proof.
  apply (leads_to_sound _ no_generators no_generators (away_from idle) reached); auto using must_reach_location.
  intros s ? _ _ ?. exists 0. now apply (in_set _ 0).
Qed.

Example at_once_applies : inevitably_after [server] (fun s => 2 <= clk s x) (is_at server busy).
Proof. apply (at_once_sound _ no_generators reached); auto. intros s ? ?. zones. Qed.

(** Rank 0 takes a step, and rank 1 waits for one. *)
Definition rounds : ranked := fun n _ s => reached s /\ (n = 0%nat /\ can_move s \/ n = 1%nat).
#[local] Hint Unfold rounds : zones.

Definition on_time : goal := fun s => clk s x <= 3.
#[local] Hint Unfold on_time : zones.

Lemma rounds_cycle : can_reach [server] no_generators rounds (cycle [server] no_generators rounds) on_time no_clock.
Proof.
  split; auto; [easy|intros; zones|]. intros n timer s [Hr [[-> Hm]| ->]] Hv.
  - destruct (moves s Hr Hv Hm) as (s' & ? & _ & ? & _). apply aim_met. exists s'. split; [easy|].
    apply (in_set _ 1). split; auto.
  - destruct (moves_later s Hr Hv) as (t & ? & ?).
    apply by_delaying with t; [apply simple_may_delay|easy|intros u ?|apply (in_rank _ 0)]; zones.
Qed.

Lemma lasso : path [server] no_generators rounds on_time initial initial.
Proof.
  split.
  - rewrite <- shift_0. apply idle_replay. lra.
  - exists [], 0. split; [zones|]. split; [apply throughout_0; zones|now rewrite shift_0].
  - right. split; [apply rounds_cycle|apply (in_set _ 1); zones].
Qed.

Example potentially_always_applies : potentially_always [server] on_time.
Proof. eapply potentially_always_sound, lasso. Qed.

Example not_inevitably_applies : ~ inevitably [server] (fun s => 3 < clk s x).
Proof. eapply not_inevitably, lasso. intros s. zones. Qed.

Example not_leads_to_applies : ~ inevitably_after [server] (is_at server idle) (fun s => 3 < clk s x).
Proof. eapply not_leads_to, lasso; [intros s|]; zones. Qed.

(** * Timelocks *)

(** From the timer at 0, rank 2 takes a step, and rank 1 lets just one time unit pass. *)
Definition one_unit : ranked := fun n timer s => reached s /\
  match n with
  | 0%nat => timer = 1
  | 1%nat => timer = 0 /\ (is_at server idle s /\ clk s x < 1 \/ is_at server busy s /\ clk s x <= 2)
  | _ => timer = 0 /\ can_move s
  end.
#[local] Hint Unfold one_unit : zones.

Lemma in_one_unit s : reached s -> inside no_generators one_unit 0 s.
Proof. intros ?. destruct (classic (can_move s)); [apply (in_set _ 2)|apply (in_set _ 1)]; zones. Qed.

Lemma one_unit_passes (aim : R -> goal) (spared : nat -> Prop) :
  (forall s, reached s -> aim 1 s) -> (forall y, spared y -> y = uptime) ->
  can_reach [server] no_generators one_unit aim anywhere spared.
Proof.
  intros Haim Hspared. split; auto; try easy. intros [|[|n]] timer s [Hr H] Hv.
  - subst. auto using aim_met.
  - apply by_delaying with 1; [apply simple_may_delay|zones|easy|apply (in_rank _ 0); zones].
  - destruct (moves s Hr Hv) as (s' & ? & ? & ?); [easy|].
    apply by_stepping with s'; [easy|intros y ->%Hspared; lra|apply (in_rank _ 1); [lia|]].
    destruct H as [-> _]. clear Hr Hv. zones.
Qed.

Example no_timelock_applies : always [server] (fun s => ~ timelock [server] s).
Proof.
  apply (no_timelock_sound _ no_generators no_generators one_unit reached).
  - split; [easy|]. apply one_unit_passes; [intros s _; zones|easy].
  - intros s ? _. now apply in_one_unit.
Qed.

Example time_diverges_applies bound : exists t e, run [server] initial t e /\ bound < t.
Proof. apply time_diverges, reach_initial; apply no_timelock_applies. Qed.

Definition stuck : ranked := fun _ timer s => is_at broken busy s /\ 2 < clk s x - timer.
#[local] Hint Unfold stuck : zones.

Example timelock_applies : possibly [broken] (timelock [broken]).
Proof.
  apply (timelock_sound _ no_generators stuck (accepted broken 1 2)); [|apply accept_replay; lra|].
  - split; auto.
    + intros n timer s t ? _ _. apply (in_set _ n). zones.
    + intros n timer s s' ? ? Hs. exfalso. each_step Hs; zones.
    + intros n timer s ? ?. zones.
  - apply (in_set _ 0). zones.
Qed.

(** * Bounds *)

Definition clock_item y (_ : nat -> nat) (_ : variables) : option (option nat * Z) := Some (Some y, 0%Z).

(** The values of the clock [y] in the reachable states that have [P]. *)
Definition values_of y P := attained [server] P (clock_item y).

Lemma clock_measures y s r : clk s y = r -> measures (clock_item y) s r.
Proof. intros <-. exists (Some y), 0%Z. simpl. split; [easy|lra]. Qed.

Lemma clock_bound y (P : goal) (allowed : R -> Prop) :
  (forall s, reached s -> valid [server] s -> P s -> allowed (clk s y)) ->
  bound_holds [server] no_generators reached (fun s => ~ P s) (clock_item y) allowed.
Proof. intros H. split; auto. intros s ? ?. destruct (classic (P s)); eauto 6 using clock_measures. Qed.

Example none_applies : always [server] (fun s => ~ (is_at server busy s /\ clk s x < 1)).
Proof.
  apply (none_sound _ no_generators reached _ _ (clock_item x) (fun _ H => H)); [easy|].
  apply clock_bound. intros. zones.
Qed.

(** [inf{busy}: x] is [>= 1]. *)
Example finite_applies (values := values_of x (is_at server busy)) : (forall r, values r -> 0 <= r - 1) /\ values 1.
Proof.
  eapply (finite_sound _ no_generators reached _ _ _ (fun _ H => H) false 1); [easy|apply clock_bound; intros; zones|].
  exists (accepted server 1 0), 1. split; [apply accept_replay; lra|]. split; [easy|].
  split; [apply clock_measures; zones|easy].
Qed.

(** [sup{idle}: x] is [< 2]. *)
Example strict_applies (values := values_of x (is_at server idle)) :
  (forall r, values r -> 0 < 2 - r) /\ forall r, 0 < 2 - r < 1 -> values r.
Proof.
  eapply (strict_sound _ no_generators reached _ _ _ (fun _ H => H) true 2);
    [easy|now intros ? ? ? ? _|apply clock_bound; intros; zones|].
  exists (shift initial (3 / 2)), (3 / 2). split; [apply idle_replay; lra|]. split; [easy|].
  split; [apply clock_measures|]; zones.
Qed.

(** [sup: uptime] is [unbounded]. *)
Example unbounded_applies bound : exists r, values_of uptime anywhere r /\ bound < r.
Proof.
  apply (unbounded_sound _ no_generators one_unit _ _ no_generators one_unit uptime (shift initial 0)); auto.
  - split; apply one_unit_passes; auto; intros s ?.
    + split; [easy|]. now exists 0%Z.
    + split; [lra|]. split; [now apply (in_set _ 0)|now apply in_one_unit].
  - apply idle_replay. lra.
  - apply in_one_unit. zones.
Qed.

Lemma pumped t n : 0 <= t < 2 -> shown [server] anywhere (clock_item uptime) (t + 1 + INR n).
Proof.
  intros ?. replace (t + 1 + INR n) with (clk (shift initial t) uptime + INR n + 1 + 0) by (simpl; lra).
  apply (by_pump _ _ _ no_generators one_unit no_generators one_unit); auto using idle_replay.
  - now apply one_unit_passes.
  - apply one_unit_passes; auto. intros s ?. split; [easy|]. split; [now apply (in_set _ 0)|now apply in_one_unit].
  - apply in_one_unit. zones.
Qed.

(** [bounds: uptime] is every number from 0 on. A pair of runs shows those up to 1, and a pump the rest. *)
Example values_applies r : values_of uptime anywhere r <-> 0 <= r.
Proof.
  revert r. apply (values_sound _ no_generators reached _ _ _ (fun _ H => H));
    [easy|easy|apply clock_bound; intros; zones|].
  intros r ?. destruct (Rle_dec r 1).
  - exists r. split; [now left|].
    apply (by_pair _ _ _ (shift initial 0) (shift initial 1) 0 1); try apply clock_measures; try (simpl; lra); [|easy].
    apply pair_delays; [apply pair_starts|..]; zones.
  - destruct (both_parities 1 1 (1 / 2 + 1) r) as [laps [|]]; try lra; eexists; (split; [eassumption|]).
    + replace (1 + INR laps) with (0 + 1 + INR laps) by lra. apply pumped. lra.
    + apply pumped. lra.
Qed.

(** * Refutations *)

(** [server] accepts at x = 1, finishes at x = 3 and waits on. [broken] cannot reset x, so it cannot wait as well. *)
Definition lost n : relation := fun r s =>
  match n with
  | 0%nat => is_at server idle r /\ clk r x = 0 /\ clk s x = 3
  | 1%nat => is_at server busy r /\ clk r x = 3 /\ clk s x = 3
  | 2%nat => is_at server busy r /\ clk r x = 1 /\ clk s x = 1
  | 3%nat => is_at server idle r /\ clk r x = 1 /\ clk s x = 1
  | _ => is_at server idle r /\ clk r x = 0 /\ clk s x = 0
  end.
#[local] Hint Unfold lost : zones.

Lemma broken_answers s a os s' : valid [broken] s -> answer closed [broken] s a os s' -> clk s' x = clk s x.
Proof.
  intros ? [[_ ->]|(? & (e & _ & He & ? & ->)%(simple_open_step servers) & _)]; [easy|]. each_edge He; zones.
Qed.

Example refutation_applies : ~ simulates_but_for_errors closed [server] [broken].
Proof.
  apply (refutation_sound _ _ _ no_generators) with lost; [easy|exists 5%nat; apply listed; exists 4%nat; zones|].
  intros [|[|[|[|n]]]] r s H _ Vs.
  - apply by_delay with 1; [lra|zones|left; intros ?; zones].
  - eapply by_step; [apply (simple_takes servers server (finish 2)); zones|].
    intros s' ?%broken_answers _; [|easy]. apply listed. exists 0%nat. zones.
  - apply by_delay with 2; [lra|zones|]. right; right. apply listed. exists 1%nat. zones.
  - eapply by_step; [apply (simple_takes servers server accept); zones|].
    intros s' ?%broken_answers _; [|easy]. apply listed. exists 2%nat. zones.
  - apply by_delay with 1; [lra|zones|]. right; right. apply listed. exists 3%nat. zones.
Qed.

Lemma broken_crashes : ~ has_no_error [broken].
Proof.
  destruct (proj2 (simple_error servers broken (accepted broken 1 2))) as [os He];
    [exists (crash (at_least x 3)); zones|].
  intros H. apply (H _ _) in He; [easy|]. apply replay_reachable, accept_replay; lra.
Qed.

(** [broken] does not simulate itself, but only because of its error. So that has no refutation. *)
Theorem an_error_is_no_refutation :
  ~ simulates closed [broken] [broken] /\ simulates_but_for_errors closed [broken] [broken].
Proof.
  split.
  - intros (S & HS & H0). apply broken_crashes. intros r os Hr (He & Hf & _).
    enough (exists s, S r s) as [s (_ & _ & Hc)%HS] by now apply (simulation_no_error _ _ _ _ _ _ _ Hc _ _ He).
    clear He Hf. induction Hr as [|r t _ [s Hs] Hd|r r' _ [s Hs] (os' & Ho & _)]; [eauto| |];
      destruct (HS _ _ Hs) as (_ & _ & [[_ _ _ Hstep Hdelay _] _]).
    + destruct (delay_sign _ _ _ Hd) as [Ht| <-]; [destruct (Hdelay t Ht Hd)|rewrite shift_0]; eauto.
    + destruct (Hstep _ _ _ Ho) as (s' & _ & _ & ?). eauto.
  - exists (fun r s => s = r /\ valid [broken] r). split; [|split; [easy|zones]].
    intros r s [-> ?]. do 2 (split; [easy|]). split; try easy.
    + now intros [] ? [[] _].
    + intros a os r' Ho. exists r'. split; [right; eauto|]. repeat (split; [easy|]). apply Ho.
    + auto using delay_valid.
    + now intros _ _ _ [] ? [].
Qed.
