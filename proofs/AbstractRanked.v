(** A must-reach set with an abstraction: the obligations of its members give those of every state that
    they stand for. *)

From Ttsb Require Export Abstraction Ranked.

Section AbstractRanked.
Context {N : network} (E : evaluation) (L : list nat) (allowed : nat -> effect -> Prop) (HE : sound E allowed).
Variables (generators : relation -> Prop) (members : nat -> R -> snapshot E -> (nat -> R) -> Prop) (q : goal).

Definition concrete_ranked : ranked := fun n timer => concrete E (members n timer).

(** True of every state that a snapshot stands for, and so for each value of what is unknown. *)
Definition surely (P : goal) d v := forall s, stands E d v s -> valid L s -> P s.

Definition may_wait d v := may_pass E L d /\ forall t, 0 <= t -> within_classes E L d (later v t).

Definition surely_meets d v := exists t, 0 <= t /\ surely q d (later v t) /\
  (t = 0 \/ surely_passes E L d /\ within_classes E L d (later v t)).

Record abstract_must_reach_at n timer d v := {
  ranked_stored : is_stored E d;
  abstract_must_reach_delay : forall t, 0 <= t -> may_pass E L d -> within_classes E L d (later v t) ->
    (exists u, 0 <= u <= t /\ forall s, stands E d (later v u) s -> q s) \/
    surely (below generators concrete_ranked (1 + n) (timer + t)) d (later v t);
  abstract_must_reach_step : forall os d', may_lead E L d v os d' -> may_be_taken E L d v os ->
    surely (fun s => q s \/ below generators concrete_ranked n timer s) d' v;
  abstract_must_reach_progress : surely_meets d v \/ ~ may_wait d v /\ surely_escapes E L d v;
  abstract_must_reach_no_error : forall p, ~ faults_only E L d p /\
    forall os, may_start E L d v os -> may_be_taken E L d v os -> ~ may_suspect E L d v os p }.

Lemma wait_seen d s : is_stored E d -> stands E d (clk s) s -> waits L s -> may_wait d (clk s).
Proof.
  intros Hd H Hw. split.
  - destruct (delay_seen E L allowed HE d s 1 Hd H) as [|[]]; [apply Hw; lra|lra|easy].
  - intros t Ht p (c & ? & _ & ?)%(valid_seen E L allowed HE _ _ _ (Hd _ t H)); [eauto|now apply Hw].
Qed.

Theorem abstract_must_reach_sound : automorphisms L generators /\ symmetry_property generators q ->
  (forall n timer d v, members n timer d v -> within_classes E L d v -> ~ surely q d v ->
    abstract_must_reach_at n timer d v) ->
  must_reach L generators concrete_ranked q.
Proof.
  intros HA H. split; [easy|]. intros n timer s (d & Hm & Hs) Hv Hq.
  destruct (H n timer d (clk s) Hm) as [Hd Hdelay Hstep Hprogress Herror]; [|intros Hsure; exact (Hq (Hsure s Hs Hv))|].
  { intros p (c & ? & _ & ?)%(valid_seen E L allowed HE _ _ _ Hs Hv). eauto. }
  split.
  - intros t Ht Hthrough. destruct (delay_seen E L allowed HE d s t Hd Hs Ht) as [->|[Hp Hw]].
    + rewrite shift_0, Rplus_0_r. apply member. exists n. split; [lia|now exists d].
    + destruct (Hdelay t (proj1 Ht) Hp Hw) as [(u & Hu & Hmet)|Hb]; [|apply Hb; [now apply Hd|apply Ht]].
      destruct (Hthrough u Hu). now apply Hmet, Hd.
  - intros s' (os & Ho & Hu). destruct (step_seen E L allowed HE d s Hs _ _ Ho) as (d' & Hl & ? & _).
    apply (Hstep os d' Hl); [now apply (unblocked_seen E L allowed HE d s Hs)|easy|apply Ho].
  - intros [Hend Hkept]. destruct Hprogress as [(t & Ht & Hmet & Hway)|[Hw He]].
    + assert (Hdt : delay L s t) by (destruct Hway as [->|[]]; [now apply delay_0|now apply (delay_sure E L allowed HE d)]).
      apply (Hkept t Hdt), Hmet; [now apply Hd|apply Hdt].
    + destruct Hend; [now apply Hw, wait_seen|now apply (no_deadlock_sound E L allowed HE d s)].
  - intros os (Hr & (p & _ & Hsus)%(fails_suspect _ _ _ _ _ (proj1 Hr)) & Hu).
    destruct (Herror p) as [? Hn], (suspect_seen E L allowed HE d s Hs _ _ Hr Hsus) as [|[]]; [easy|].
    apply (Hn os); [easy|now apply (unblocked_seen E L allowed HE d s Hs)|easy].
Qed.

End AbstractRanked.
