(** The replacements of a part lead from the system to the list of its invariant. *)

From Ttsb Require Export Invariant Replacement.

Section Chain.
Context {N : network} (allowed : nat -> effect -> Prop).

Inductive chain (goal : state -> Prop) : list nat -> list nat -> Prop :=
| replacement_result L : chain goal L L
| replaces I G A C L inner outer last :
    footprints I G A C inner outer -> replacement_group I G A C L ->
    replacement_interface allowed I G A C inner outer -> replacement_property G A outer goal ->
    axiom_vii I G A inner -> axiom_viii I G A inner -> axiom_xi I G A C -> no_priorities (C ++ A) ->
    chain goal (C ++ A) last -> chain goal L last.

Theorem chain_sound goal system last :
  keeps_to system allowed -> chain goal system last -> always last goal -> always system goal.
Proof.
  intros Hk Hc [Hv H]. assert (throughout_reached allowed system goal) as [? Hr].
  { clear Hk. induction Hc; [split; eauto using reached_reachable|eapply replacement_sound; eauto]. }
  split; [easy|]. intros s Hs. apply Hr.
  induction Hs as [| |s s' ? ? []]; eauto using reached_initial, reached_delay, reached_step.
Qed.

End Chain.

Definition anything (_ : nat) (_ : effect) := True.

Corollary chain_without_stores {N : network} goal system last :
  chain anything goal system last -> always last goal -> always system goal.
Proof. apply chain_sound. intros s os s' _ H. apply fire_fires; [easy|apply H]. Qed.

(** The part relies on the processes that are in none of its abstractions. *)
Corollary chain_with_stores {N : network} goal system last S relied_on ranges
  (allowed := within_stores relied_on ranges) :
  inductive system no_generators S -> invariant_stores system S allowed ->
  chain allowed goal system last -> always last goal -> always system goal.
Proof. intros ? ?. now apply chain_sound, (stores_sound system S). Qed.
