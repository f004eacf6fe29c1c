(** A network with a stopwatch that meets the hypotheses of the rules.

    A job needs 2 units of [work]. It may be paused once, for at most 1 unit, and [work] is stopped
    meanwhile. When it is done, the next job starts. *)

From Coq Require Import Rbasic_fun.
From Ttsb Require Export SimpleAutomata StopwatchBounds.

Notation work := 0%nat.
Notation age := 1%nat.
Notation pause := 2%nat.

Notation fresh := 0%nat.
Notation paused := 1%nat.
Notation resumed := 2%nat.

Notation job := [0%nat].

Definition preempt := Build_transition fresh paused [] [pause] false.
Definition resume := Build_transition paused resumed [] [] false.
Definition finish l := Build_transition l fresh [at_least work 2] [work; age] false.

Definition jobs (_ : nat) := {|
  location_invariant := fun l => [match l with paused => at_most pause 1 | _ => at_most work 2 end];
  transitions := [preempt; resume; finish fresh; finish resumed] |}.

#[local] Instance job_network : network := simple_network jobs.

#[local] Instance job_stopwatches : stopwatches :=
  {| stops := fun _ l _ x => match l, x with paused, work => true | _, _ => false end |}.

(** * Its states *)

Lemma job_valid s : valid job s <-> match loc s O with paused => clk s pause <= 1 | _ => clk s work <= 2 end.
Proof. rewrite (simple_valid jobs). simpl. unfold holds. destruct (loc s O) as [|[|]]; simpl; intuition lra. Qed.

(** * An invariant *)

(** In [paused], [work] runs on with [age], and its pause clock runs with [pause]. *)
Definition job_zones e := let v := clk (unpaused e) in
  match loc (unpaused e) O with
  | fresh => v age = v work
  | paused => v age = v work /\ pause_clock e work = v pause /\ v work - pause_clock e work <= 2
  | _ => v age - v work <= 1
  end.

(** What it represents in [paused] is no zone. *)
Lemma job_represented s : represented_in job job_zones s ->
  match loc s O with
  | fresh => clk s age = clk s work
  | paused => clk s age = clk s work + clk s pause /\ clk s work <= 2
  | _ => clk s age - clk s work <= 1
  end.
Proof.
  intros (e & H & ->). unfold job_zones in H. simpl. unfold less_pauses, stopped. simpl.
  destruct (loc (unpaused e) O) as [|[|]]; simpl in *; lra.
Qed.

Lemma job_inductive : stopwatch_invariant job job_zones.
Proof.
  split.
  - split; [apply job_valid; simpl; lra|easy].
  - intros e t H _ _ _ _. unfold job_zones in *. simpl in *. destruct (loc (unpaused e) O) as [|[|]]; lra.
  - intros e os s' H Hv%job_valid Ht. exists (stopped job (unpaused e)). split; [easy|].
    destruct (simple_open_step jobs _ _ _ _ _ (proj1 Ht)) as (taken & -> & (He & El & _) & _ & ->). clear Ht.
    unfold job_zones in *. simpl in *. unfold less_pauses, stopped in *. simpl in *.
    rewrite El in *. destruct He as [<-|[<-|[<-|[<-|[]]]]]; simpl in *; lra.
Qed.

Lemma job_always (P : goal) : invariant_property job (represented_in job job_zones) P -> Stopwatch.always job P.
Proof. exact (stopwatch_invariant_sound job job_zones P job_inductive). Qed.

Theorem job_meets_deadline : Stopwatch.always job (fun s => clk s age <= 3).
Proof. apply job_always. intros s H%job_represented Hv%job_valid. destruct (loc s O) as [|[|]]; lra. Qed.

(** * Bounds on [work] *)

Definition work_item (_ : nat -> nat) (_ : variables) := Some (Some work, 0%Z).

Definition preemption := offer_of_transition O preempt.

(** The job works for [t], and is paused for [u]. *)
Lemma job_replay t u : 0 <= t <= 2 -> 0 <= u <= 1 -> exists e, stopwatch_replay job [(t, [preemption])] u e /\
  loc e O = paused /\ clk e work = t /\ clk e pause = u /\ clk e age = t + u.
Proof.
  intros Ht Hu. pose (m := successor O preempt (advance job initial t)). exists (advance job m u).
  assert (Hd : forall s d, 0 <= d -> valid job (advance job s d) -> Stopwatch.delay job s d).
  { unfold Stopwatch.delay. auto using (simple_may_delay jobs). }
  split; [|cbv - [Rplus IZR]; repeat split; lra]. split; [apply job_valid; simpl; lra|].
  split; [apply Hd, job_valid; cbv - [Rplus Rle IZR]; lra|]. exists m.
  split; [|split; [apply Hd, job_valid; cbv - [Rplus Rle IZR]; lra|easy]].
  apply (simple_takes jobs); [repeat split; simpl; auto|easy|]. apply job_valid. simpl. lra.
Qed.

(** The constraints have integer limits, and the supremum is 1/2. So a run comes within 1 of the
    strict bound 1, which holds and is not the best. *)
Theorem extremum_is_a_half :
  let P s := loc s O = paused /\ clk s work - clk s pause <= 0 /\ clk s age <= 1 in
  stopwatch_attained job P work_item (1 / 2) /\ forall r, stopwatch_attained job P work_item r -> r <= 1 / 2.
Proof.
  split.
  - destruct (job_replay (1 / 2) (1 / 2)) as (e & ?%stopwatch_replay_reachable & ? & ?); [lra..|].
    exists e. repeat split; auto; try lra. exists (Some work), 0%Z. simpl. split; [easy|lra].
  - intros r (s & Hr & (El & ?) & x & z & [= <- <-] & ->). simpl.
    enough (clk s age = clk s work + clk s pause) by lra. revert s Hr El H.
    refine (proj2 (job_always _ _)). intros s H%job_represented _ El. rewrite El in H. easy.
Qed.

Definition early_pause : goal := fun s => loc s O = paused /\ 0 < clk s pause /\ clk s age <= 1.

(** Here the strict bound 1 is the best. The run's delays are 7 and 1 eighths. *)
Theorem strict_bound_applies :
  (forall r, stopwatch_attained job early_pause work_item r -> 0 < 1 - r) /\
  forall gap, 0 < gap -> exists r, stopwatch_attained job early_pause work_item r /\ 1 - r < gap.
Proof.
  apply (stopwatch_strict_sound job job_zones early_pause (fun s => ~ early_pause s) work_item
    (fun _ H => H) true 1 job_inductive).
  - intros l a v v' H (? & ?). generalize (H (at_most pause 0)) (H (at_most age 1)). unfold early_pause, holds.
    simpl in *. split; [easy|lra].
  - split; [easy|]. intros s H%job_represented _. destruct (classic (early_pause s)) as [(El & ?)|]; [right|now left].
    rewrite El in H. exists (clk s work + 0). split; [now exists (Some work), 0%Z|simpl; lra].
  - destruct (job_replay (duration 8 8 1 (1, -1)%Z) (duration 8 8 1 (0, 1)%Z)) as (e & ? & ? & He);
      [unfold duration; simpl; lra..|].
    unfold duration in He. simpl in He. exists 8%Z, 8%Z, [(1, -1, [preemption])%Z], (0, 1)%Z, e, (7 / 8).
    split; [easy|]. split; [apply Z.divide_refl|]. do 2 (split; [easy|]). split; [split; [easy|lra]|].
    split; [exists (Some work), 0%Z; simpl; split; [easy|lra]|rewrite Rabs_left; lra].
Qed.
