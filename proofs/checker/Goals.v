(** The formula under which a goal holds in a discrete state. *)

From Ttsb Require Export Delays Elimination.

Section Goals.
Variable n : network_syntax.
Local Hint Extern 0 network => exact (network_meaning n) : typeclass_instances.

Variables (L : list nat) (d : discrete).

Definition Disabled ms := let r := successor_of n L d ms in All [Never_fails Left r; Never_succeeds Left r].

Definition Deadlock :=
  let all := moves n L d in
  For_every_spare (Upon_delay n L Left d all (Every_step n L Left d no_interface all (fun _ => Disabled))).

Fixpoint Condition c :=
  match c with
  | CTruth b => Truth b
  | CBound k => Zone (zone_of Left [k])
  | CDeadlock => later Deadlock
  | CNot c => Negation (Condition c)
  | CAnd c c' => All [Condition c; Condition c']
  | COr c c' => Either (Condition c) (Condition c')
  end.

Definition Goal_holds (g : goal_syntax) :=
  match reduce (wraps n) (location_in d) (value_in d) (fst g) blank with
  | Done c _ => if snd g then Condition c else Negation (Condition c)
  | _ => Truth false
  end.

Lemma none_enabled_true v : is_true v (Every_step n L Left d no_interface (moves n L d) (fun _ => Disabled)) <->
  forall os, ~ enabled L (state_at Left d v) os.
Proof.
  rewrite every_closed_step_true. unfold Disabled. cbn [is_true fold_right]. split.
  - intros H os [Hr He]. destruct (ready_moves _ _ _ _ _ _ _ _ Hr) as (ms & Hi & ->). specialize (H ms Hi Hr).
    rewrite never_fails_true, never_succeeds_true in H by easy.
    destruct H as (? & H & _), He as [|[u ?]]; [easy|now apply (H u)].
  - intros H ms Hi Hr. rewrite never_fails_true, never_succeeds_true by easy.
    repeat split; [intros ?|intros u ?]; apply (H (offers ms)); split; eauto.
Qed.

Variable v : valuation.
Let s := state_at Left d v.
Hypothesis is_valid : valid L s.

Lemma deadlock_true : is_true v Deadlock <-> deadlock L s.
Proof.
  unfold Deadlock. rewrite for_every_spare_true. split.
  - intros H t os Hd. specialize (H (v Origin - t)). fold (before_delay t v) in H.
    rewrite delay_by, none_enabled_true, after_delay_at in H by easy. now apply H.
  - intros H r. replace r with (v Origin - (v Origin - r)) by lra. fold (before_delay (v Origin - r) v).
    rewrite delay_by, none_enabled_true, after_delay_at by easy. auto.
Qed.

Lemma condition_true c : is_true v (Condition c) <-> is_met n L s c.
Proof.
  induction c; cbn [Condition is_met]; rewrite ?either_true; cbn [is_true fold_right]; try tauto.
  - apply truth_true.
  - rewrite (zone_of_holds Left d). split; [apply Forall_inv|auto].
  - apply deadlock_true.
Qed.

Lemma goal_holds_true g : is_true v (Goal_holds g) <-> has_truth n L (fst g) (snd g) s.
Proof.
  unfold Goal_holds, has_truth. cbn [s state_at loc var]. destruct (reduce _ _ _ _ _); try now rewrite truth_true.
  destruct (snd g); cbn [is_true]; now rewrite condition_true.
Qed.

End Goals.
