(** An invariant with stopwatches and an abstraction: the obligations of its members give those of
    every state that they stand for. *)

From Ttsb Require Export Abstraction StopwatchInvariant.

Section StopwatchAbstraction.
Context {N : network} {W : stopwatches} (E : evaluation) (L : list nat).
Context (allowed : nat -> effect -> Prop) (HE : sound E allowed).
Variables (generators : relation -> Prop) (members : snapshot E -> (nat -> R) -> Prop).
Variables (faultless : nat -> Prop) (P : goal).

Notation states := (concrete E members).
Notation found := (is_found E L generators members).

(** [X] is the set of clocks that the checker takes to be stopped in the snapshot [d]. *)
Definition may_stop d (X : nat -> bool) := may_pass E L d /\ exists x, X x = true.

(** The valuations [w] at which a member with the valuation [v] is checked. *)
Definition is_checked d X v w :=
  w = v \/ may_stop d X /\ within_classes E L d w /\ exists t, 0 <= t /\ w = elapse X v t.

(** The first field is [is_stored]. The last three are [invariant_step], [invariant_no_error] and
    [invariant_property]. *)
Record stopwatch_member d X v := {
  stopwatch_stored : forall s t, stands E d (clk s) s -> stands E d (clk (advance L s t)) (advance L s t);
  stopwatch_rates : may_pass E L d -> forall s, stands E d (clk s) s -> valid L s -> forall x, stopped L s x = X x;
  running_delay : ~ may_stop d X ->
    forall t, 0 <= t -> may_pass E L d -> within_classes E L d (later v t) -> found d (later v t);
  checked_step : forall w, is_checked d X v w ->
    forall os d', may_lead E L d w os d' -> may_be_taken E L d w os -> found d' w;
  checked_no_error : forall w, is_checked d X v w -> forall p, faultless p -> ~ faults_only E L d p /\
    forall os, may_start E L d w os -> may_be_taken E L d w os -> ~ may_suspect E L d w os p;
  checked_property : forall w, is_checked d X v w -> forall s, stands E d w s -> valid L s -> P s }.

Lemma classes_seen d s : stands E d (clk s) s -> valid L s -> within_classes E L d (clk s).
Proof. intros Hs Hv p (c & ? & _ & ?)%(valid_seen E L allowed HE _ _ _ Hs Hv). eauto. Qed.

Hypothesis obligations : forall d v, members d v -> within_classes E L d v -> exists X, stopwatch_member d X v.

Lemma member_seen s : states s -> valid L s -> exists d X, stands E d (clk s) s /\ stopwatch_member d X (clk s).
Proof. intros (d & Hm & Hs) Hv. destruct (obligations _ _ Hm (classes_seen _ _ Hs Hv)). eauto. Qed.

Lemma delayed_seen s : delayed L states s -> valid L s ->
  exists d X v, stands E d (clk s) s /\ stopwatch_member d X v /\ is_checked d X v (clk s).
Proof.
  intros [m Hm|m t Hm Hv [Hp [x Hx]] Ht] Hv'; destruct (member_seen m) as (d & X & Hs & H); auto; exists d, X, (clk m).
  { unfold is_checked. auto. }
  apply (pass_seen E L allowed HE d m Hs) in Hp. assert (Hs' := stopwatch_stored _ _ _ H m t Hs).
  assert (Er := functional_extensionality _ _ (stopwatch_rates _ _ _ H Hp m Hs Hv)).
  do 2 (split; [easy|]). right. rewrite <- Er. split; [split; eauto|]. split; [now apply classes_seen|].
  exists t. split; [apply Ht|easy].
Qed.

Lemma running_seen s t : states s -> valid L s -> ~ stopping L s -> delay L s t ->
  covered generators states (shift s t).
Proof.
  intros Hm Hv Hn (? & [->|Hd] & Hv'); [rewrite shift_0; now apply member|].
  destruct (member_seen s Hm Hv) as (d & X & Hs & [Hst Hr Hdelay _ _ _]).
  assert (Hp := pass_seen E L allowed HE d s Hs Hd). specialize (Hr Hp s Hs Hv). specialize (Hst s t Hs).
  assert (Hrun : forall x, stopped L s x = false).
  { intros x. apply not_true_is_false. intros ?. apply Hn. split; eauto. }
  rewrite advance_running in Hst by easy. apply Hdelay with t; auto; [|exact (classes_seen _ _ Hst Hv')].
  intros [_ [x Hx]]. now rewrite <- Hr, Hrun in Hx.
Qed.

Theorem stopwatch_abstraction_sound :
  automorphisms L generators /\ (forall like, generators like -> keeps_stops L like) ->
  valid L initial /\ covered generators states initial ->
  stopwatch_invariant L generators states /\ invariant_no_error L (delayed L states) faultless /\
  invariant_property L (delayed L states) P.
Proof.
  intros HA H0. split; [split; auto using running_seen|split].
  - intros s s' Hc Hv (os & Ho & Hu). destruct (delayed_seen s Hc Hv) as (d & X & v & Hs & H & Hw).
    destruct (step_seen E L allowed HE d s Hs _ _ Ho) as (d' & Hl & ? & _).
    apply (checked_step _ _ _ H _ Hw os d' Hl); [now apply (unblocked_seen E L allowed HE d s Hs)|easy|apply Ho].
  - intros s p Hc Hv Hp (os & (Hr & _ & Hu) & Hsus). destruct (delayed_seen s Hc Hv) as (d & X & v & Hs & H & Hw).
    destruct (checked_no_error _ _ _ H _ Hw p Hp) as [? Hn], (suspect_seen E L allowed HE d s Hs _ _ Hr Hsus) as [|[]];
      [easy|].
    apply (Hn os); [easy|now apply (unblocked_seen E L allowed HE d s Hs)|easy].
  - intros s Hc Hv. destruct (delayed_seen s Hc Hv) as (d & X & v & Hs & H & Hw).
    now apply (checked_property _ _ _ H _ Hw).
Qed.

End StopwatchAbstraction.
