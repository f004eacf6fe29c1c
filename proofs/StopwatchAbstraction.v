(** An invariant with stopwatches and an abstraction: the obligations of its members give those of
    every state that they stand for. *)

From Ttsb Require Export Abstraction StopwatchInvariant.

Section StopwatchAbstraction.
Context {N : network} {W : stopwatches} (E : evaluation) (L : list nat).
Context (allowed : nat -> effect -> Prop) (HE : sound E allowed).
Variables (members : snapshot E -> (nat -> R) -> (nat -> R) -> Prop) (faultless : nat -> Prop) (P : goal).

(** The clocks that the checker takes to be stopped in a snapshot. *)
Variable halted : snapshot E -> nat -> bool.

(** This is needed of every member, even one in which time cannot pass. *)
Definition stopwatch_rates := forall d v p, members d v p ->
  forall s, stands E d (clk s) s -> valid L s -> forall x, stopped L s x = halted d x.

Definition stands_for d e := stands E d (clk (represented L e)) (represented L e).

Definition extended_concrete e := exists d, members d (clk (unpaused e)) (pause_clock e) /\ stands_for d e.

(** The obligations of a member with the clocks [v] and the pause clocks [p], which represent [w]. The first
    field is [is_stored]. The others are [invariant_delay], [invariant_step], [invariant_no_error] and
    [invariant_property]. The conclusions of the second and the third are look-ups, as [is_found] is. *)
Record stopwatch_member d v p (w := less_pauses (halted d) v p) := {
  stopwatch_stored : forall s t, stands E d (clk s) s -> stands E d (clk (advance L s t)) (advance L s t);
  checked_delay : forall t, 0 <= t -> may_pass E L d ->
    within_classes E L d (less_pauses (halted d) (later v t) (later p t)) ->
    forall e, clk (unpaused e) = later v t -> pause_clock e = later p t ->
    stands_for d e -> valid L (represented L e) -> extended_concrete e;
  checked_step : forall os d', may_lead E L d w os d' -> may_be_taken E L d w os ->
    forall s s', stands E d w s -> fire os s = Some s' -> stands E d' w s' -> valid L s' ->
    exists K, may_resume (halted d) (stopped L s') K /\
      extended_concrete (extended_target (halted d) K (assigns_clock os s) v p s');
  checked_no_error : forall q, faultless q -> ~ faults_only E L d q /\
    forall os, may_start E L d w os -> may_be_taken E L d w os -> ~ may_suspect E L d w os q;
  checked_property : forall s, stands E d w s -> valid L s -> P s }.

Lemma classes_seen d s : stands E d (clk s) s -> valid L s -> within_classes E L d (clk s).
Proof. intros Hs Hv p (c & ? & _ & ?)%(valid_seen E L allowed HE _ _ _ Hs Hv). eauto. Qed.

Hypothesis rates : stopwatch_rates.
Hypothesis obligations : forall d v p,
  members d v p -> within_classes E L d (less_pauses (halted d) v p) -> stopwatch_member d v p.

Lemma member_seen e : extended_concrete e -> valid L (represented L e) -> exists d,
  stands_for d e /\ halted d = stopped L (unpaused e) /\ stopwatch_member d (clk (unpaused e)) (pause_clock e).
Proof.
  intros (d & Hm & Hs) Hv. assert (Er : halted d = stopped L (unpaused e)).
  { symmetry. exact (functional_extensionality _ _ (rates _ _ _ Hm _ Hs Hv)). }
  exists d. do 2 (split; [easy|]). apply obligations; [easy|]. rewrite Er. exact (classes_seen _ _ Hs Hv).
Qed.

Theorem stopwatch_abstraction_sound : valid L initial /\ extended_concrete extended_initial ->
  stopwatch_invariant L extended_concrete /\
  invariant_no_error L (represented_in L extended_concrete) faultless /\
  invariant_property L (represented_in L extended_concrete) P.
Proof.
  intros H0. split; [split; [easy|..]|split].
  - intros e t Hc Hv Hd Ht Hv'. destruct (member_seen e Hc Hv) as (d & Hs & Er & [Hst Hdelay _ _ _]).
    specialize (Hst _ t Hs). rewrite <- represented_delay in Hst. rewrite Er in Hdelay.
    apply (Hdelay t); auto; [exact (pass_seen E L allowed HE d _ Hs Hd)|exact (classes_seen _ _ Hst Hv')].
  - intros e os s' Hc Hv [Ho Hu]. destruct (member_seen e Hc Hv) as (d & Hs & Er & [_ _ Hstep _ _]).
    destruct (step_seen E L allowed HE d _ Hs _ _ Ho) as (d' & Hl & Hs' & _). cbv zeta in Hstep. rewrite Er in Hstep.
    apply (Hstep os d' Hl (unblocked_seen E L allowed HE d _ Hs _ Hu) _ s' Hs); [apply Ho|exact Hs'|apply Ho].
  - intros s q (e & Hc & ->) Hv Hq (os & (Hr & _ & Hu) & Hsus).
    destruct (member_seen e Hc Hv) as (d & Hs & Er & [_ _ _ Hno _]). cbv zeta in Hno. rewrite Er in Hno.
    destruct (Hno q Hq) as [? Hn], (suspect_seen E L allowed HE d _ Hs _ _ Hr Hsus) as [|[Hm Hb]]; [easy|].
    exact (Hn os Hm (unblocked_seen E L allowed HE d _ Hs _ Hu) Hb).
  - intros s (e & Hc & ->) Hv. destruct (member_seen e Hc Hv) as (d & Hs & Er & [_ _ _ _ HP]).
    cbv zeta in HP. rewrite Er in HP. exact (HP _ Hs Hv).
Qed.

End StopwatchAbstraction.
