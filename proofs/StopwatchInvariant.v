(** Invariants, freedom from errors, splitting and runs, with stopwatches.

    The states that a delay leads to from a zone need not form a zone if a clock is stopped. So an
    invariant gives each clock a pause clock, lets both run, and reads a stopped clock as their difference. *)

From Ttsb Require Export Invariant StopwatchZone.

(** A discrete state with values for the clocks, and for their pause clocks. *)
Record extended := { unpaused : state; pause_clock : nat -> R }.

Definition with_clocks s v := {| loc := loc s; var := var s; clk := v |}.

Definition extended_shift e t :=
  {| unpaused := shift (unpaused e) t; pause_clock := fun x => pause_clock e x + t |}.

(** Whether one of the participants' updates assigns to the clock [x]. *)
Fixpoint assigns_clock os s x :=
  match os with
  | [] => false
  | o :: os =>
    match update (via o) (var s) with
    | Some u => if assigned u x then true else assigns_clock os (apply o u s) x
    | None => false
    end
  end.

Lemma unassigned_stays os s s' x : fire os s = Some s' -> assigns_clock os s x = false -> clk s' x = clk s x.
Proof.
  revert s; induction os as [|o os IH]; intros s; simpl; [now intros [= ->]|].
  destruct (update _ _) as [u|]; [|easy]. destruct (assigned u x) eqn:E; [easy|].
  intros Ef Ea. rewrite (IH _ Ef Ea). simpl. now rewrite E.
Qed.

(** A step may resume the clocks of [K], if those of [X] are stopped before it and those of [X'] after it. *)
Definition may_resume (X X' K : nat -> bool) :=
  forall x, (K x = true -> X x = true) /\ (X x = true -> X' x = false -> K x = true).

(** Where a step leads from the clocks [v] and the pause clocks [p], if it resumes [K] of the stopped clocks
    [X], and assigns to [A]. Its target [s'] gives only the discrete state and the values of [A]. *)
Definition extended_target (X K A : nat -> bool) v p s' := {|
  unpaused := with_clocks s' (fun x => if A x then clk s' x else less_pauses K v p x);
  pause_clock := fun x => if X x && negb (K x) && negb (A x) then p x else 0 |}.

Section StopwatchInvariant.
Context {N : network} {W : stopwatches} (L : list nat).

(** * Delays *)

Lemma advance_0 s : advance L s 0 = s.
Proof. apply state_eq; simpl; auto. intros x. unfold elapse. destruct (stopped L s x); lra. Qed.

(** Invariants are convex, even those that compare a running clock with a stopped one. *)
Theorem stopwatch_delay_shorter s t u : valid L s -> Stopwatch.delay L s t -> 0 <= u <= t -> Stopwatch.delay L s u.
Proof.
  intros [Hs Hf] (_ & Hm & Ht & _) Hu. split; [lra|]. split; [destruct Hm; [left; lra|auto]|].
  split; [|exact Hf]. intros p Hp.
  destruct (Hs p Hp) as (ks & f & E & H0), (Ht p Hp) as (ks' & f' & E' & H1). simpl in *.
  exists ks, f. split; [exact E|]. replace ks' with ks in H1 by congruence.
  rewrite Forall_forall in *. intros k Hk. generalize (H0 k Hk) (H1 k Hk). unfold holds.
  destruct (strict k), (left_clock k) as [x|], (right_clock k) as [y|]; simpl; unfold elapse;
    try destruct (stopped L s x); try destruct (stopped L s y); lra.
Qed.

Lemma stopwatch_reachable_valid s : Stopwatch.reachable L s -> valid L s.
Proof. destruct 1 as [|? ? ? H|]; [easy|apply H|eauto using step_valid]. Qed.

(** * Symmetry *)

(** The part of [symmetry_network] that is about [stop]. *)
Definition keeps_stops (like : relation) := forall s s' t, like s s' -> like (advance L s t) (advance L s' t).

(** That holds of a renaming that moves the clocks by [clock], and the stopped ones with them. *)
Theorem stopped_to_stopped (discrete : (nat -> nat) -> variables -> (nat -> nat) -> variables -> Prop) clock :
  let like s s' := discrete (loc s) (var s) (loc s') (var s') /\ forall x, clk s' (clock x) = clk s x in
  (forall s s' x, like s s' -> stopped L s' (clock x) = stopped L s x) -> keeps_stops like.
Proof.
  intros like H s s' t Hl. split; [apply Hl|]. intros x. simpl. unfold elapse. now rewrite (H s s'), (proj2 Hl).
Qed.

Section Image.
Context {like : relation} {proc : nat -> nat} (A : automorphism L like proc).

Lemma image_may_delay s s' : like s s' -> may_delay L s -> may_delay L s'.
Proof.
  intros Hl [Hk Hu]. destruct (A) as [chan H]. split.
  - intros q (p & <- & Hp)%(renamed_list _ _ _ H).
    rewrite (same_kind _ _ _ _ (proj1 (renames_processes _ _ _ _ _ _ _ H p Hp)) _ _ Hl); auto.
  - contradict Hu. eapply (rename_hurried _ _ _ H), Hu. now apply (image_sym L A).
Qed.

Lemma image_enabled s s' os : like s s' -> enabled L s os -> exists os', enabled L s' os'.
Proof.
  intros Hl [Hr He]. destruct (image_ready L A _ _ _ Hl Hr) as (os' & ? & _ & Hu & ? & _).
  exists os'. split; [easy|]. destruct He as [|(u & (? & ? & _)%Hu)]; eauto.
Qed.

Hypothesis K : keeps_stops like.

Lemma image_stopwatch_delay s s' t : like s s' -> Stopwatch.delay L s t -> Stopwatch.delay L s' t.
Proof.
  intros Hl (? & Hm & Hv). split; [easy|]. split; [destruct Hm; eauto using image_may_delay|].
  apply (image_valid L A (advance L s t)); auto.
Qed.

(** So the image of a goal with [deadlock] is as it is without stopwatches. *)
Lemma image_stopwatch_deadlock s s' : like s s' -> Stopwatch.deadlock L s -> Stopwatch.deadlock L s'.
Proof.
  intros Hl%(image_sym L A) H t os Hd [os' He]%(image_enabled _ _ _ (K _ _ t Hl)).
  apply (H t os'); [now apply (image_stopwatch_delay s')|easy].
Qed.

Lemma image_stopwatch_reachable s : like initial initial -> Stopwatch.reachable L s ->
  exists s', Stopwatch.reachable L s' /\ like s s'.
Proof.
  intros H0. induction 1 as [|s t _ (s' & ? & ?) ?|s u _ (s' & ? & Hl) Hs].
  - exists initial. split; [now constructor|easy].
  - exists (advance L s' t). split; [apply Stopwatch.reach_delay, (image_stopwatch_delay s)|]; auto.
  - destruct (image_step L A _ _ _ Hl Hs) as (u' & ? & ?). eauto using Stopwatch.reach_step.
Qed.

End Image.

(** * Invariants *)

Definition represented e :=
  with_clocks (unpaused e) (less_pauses (stopped L (unpaused e)) (clk (unpaused e)) (pause_clock e)).

(** The states of which [invariant_property], [bound_holds] and [invariant_no_error] are required. *)
Definition represented_in (S : extended -> Prop) : goal := fun s => exists e, S e /\ s = represented e.

Definition extended_initial := {| unpaused := initial; pause_clock := fun _ => 0 |}.

Definition extended_step e K os s' := extended_target (stopped L (unpaused e)) K
  (assigns_clock os (represented e)) (clk (unpaused e)) (pause_clock e) s'.

Lemma represented_no_pause s : represented {| unpaused := s; pause_clock := fun _ => 0 |} = s.
Proof. apply state_eq; simpl; auto. intros x. unfold less_pauses. destruct (stopped L s x); lra. Qed.

Theorem represented_delay e t : represented (extended_shift e t) = advance L (represented e) t.
Proof.
  apply state_eq; simpl; auto. intros x. unfold elapse, less_pauses, stopped. simpl. destruct (existsb _ _); lra.
Qed.

Theorem represented_step e K os s' : fire os (represented e) = Some s' ->
  may_resume (stopped L (unpaused e)) (stopped L s') K -> represented (extended_step e K os s') = s'.
Proof.
  intros Ef HK. apply state_eq; simpl; auto. intros x. generalize (unassigned_stays _ _ _ x Ef) (HK x). simpl.
  unfold less_pauses. change (stopped L (with_clocks s' _) x) with (stopped L s' x).
  destruct (assigns_clock _ _ x), (stopped L (unpaused e) x), (stopped L s' x), (K x); simpl; intros E [H H'];
    try rewrite (E eq_refl); try lra; (discriminate (H eq_refl) || discriminate (H' eq_refl eq_refl)).
Qed.

(** It is of the whole list [L], has no stores and no generators, and gives only goals, bounds and freedom
    from errors. The fields are [invariant_initial], [invariant_delay] and [invariant_step]. *)
Record stopwatch_invariant (S : extended -> Prop) := {
  marked_initial : valid L initial /\ S extended_initial;
  marked_delay : forall e t, S e -> valid L (represented e) -> may_delay L (represented e) -> 0 <= t ->
    valid L (represented (extended_shift e t)) -> S (extended_shift e t);
  marked_step : forall e os s', S e -> valid L (represented e) -> takes L (represented e) os s' ->
    exists K, may_resume (stopped L (unpaused e)) (stopped L s') K /\ S (extended_step e K os s') }.

Theorem stopwatch_covers S s : stopwatch_invariant S -> Stopwatch.reachable L s -> represented_in S s.
Proof.
  intros [[_ H0] Hd Hs].
  induction 1 as [|s t Hv%stopwatch_reachable_valid (e & He & ->) (Ht & Hm & Hv')
                  |s s' Hv%stopwatch_reachable_valid (e & He & ->) [os Ho]].
  - exists extended_initial. split; [easy|]. symmetry. apply represented_no_pause.
  - destruct Hm as [->|Hm]; [rewrite advance_0; now exists e|].
    rewrite <- represented_delay in *. exists (extended_shift e t). auto.
  - destruct (Hs e os s' He Hv Ho) as (K & HK & H). exists (extended_step e K os s'). split; [easy|].
    symmetry. apply represented_step; [apply Ho|easy].
Qed.

Theorem stopwatch_invariant_sound S P :
  stopwatch_invariant S -> invariant_property L (represented_in S) P -> Stopwatch.always L P.
Proof. intros H HS. split; [apply H|]. auto using stopwatch_covers, stopwatch_reachable_valid. Qed.

(** * Run-time errors *)

Definition stopwatch_never_suspect p := forall s, Stopwatch.reachable L s -> ~ blamed L p s.

Theorem stopwatch_faultless_sound S faultless p : stopwatch_invariant S ->
  invariant_no_error L (represented_in S) faultless -> faultless p -> stopwatch_never_suspect p.
Proof. intros H HS Hp s Hr. apply HS; auto using stopwatch_covers, stopwatch_reachable_valid. Qed.

Inductive stopwatch_cleared : nat -> Prop :=
| stopwatch_cleared_directly p : stopwatch_never_suspect p -> stopwatch_cleared p
| stopwatch_cleared_image like proc p : automorphism L like proc -> keeps_stops like -> @symmetry_initial N like ->
    stopwatch_cleared p -> stopwatch_cleared (proc p).

Theorem stopwatch_error_free_sound (error_free : forall p, In p L -> stopwatch_cleared p) : Stopwatch.has_no_error L.
Proof.
  intros s os Hr He. destruct (fails_suspect closed L s Tau os) as (p & Hp%error_free & Hs); try apply He.
  enough (Hn : stopwatch_never_suspect p) by (apply (Hn s Hr); now exists os). clear - Hp.
  induction Hp as [|like proc p HA HK H0 _ IH]; [easy|]. intros s' Hr Hb.
  destruct (image_stopwatch_reachable HA HK _ H0 Hr) as (s & Hs & ?%(image_sym L HA)).
  now apply (IH s Hs), (image_blamed L HA s s').
Qed.

(** * Split *)

(** The cases of [split]. *)
Inductive stopwatch_split : property -> bool -> Prop :=
| split_part p negated : Stopwatch.always L (goal_of p negated) -> stopwatch_split p negated
| split_constant negated : stopwatch_split (Leaf (fun _ => Some (negb negated))) negated
| split_not p negated : stopwatch_split p (negb negated) -> stopwatch_split (Not p) negated
| split_conjunction p p1 p2 negated : conjuncts negated p p1 p2 ->
    stopwatch_split p1 negated -> stopwatch_split p2 negated -> stopwatch_split p negated
| split_image like proc p negated p' negated' :
    automorphism L like proc -> keeps_stops like -> @symmetry_initial N like ->
    (forall s s', like s s' -> goal_of p negated s -> goal_of p' negated' s') ->
    stopwatch_split p negated -> stopwatch_split p' negated'.

Theorem stopwatch_split_sound part p negated :
  Stopwatch.always L part -> stopwatch_split p negated -> Stopwatch.always L (goal_of p negated).
Proof.
  intros [Hv _] H. split; [easy|].
  induction H as [? ? [_ H]| |p n _ IH|p p1 p2 n Hc _ IH _ IH'|like proc p n p' n' HA HK H0 Hi _ IH];
    intros s Hr; auto.
  - easy.
  - unfold goal_of in *; simpl. rewrite IH by easy. now destruct n.
  - unfold goal_of. rewrite (conjuncts_truth _ _ _ _ _ Hc _ _ (IH s Hr) (IH' s Hr)). now destruct n.
  - destruct (image_stopwatch_reachable HA HK _ H0 Hr) as (s' & ? & ?%(image_sym L HA)). apply (Hi s'); auto.
Qed.

(** * Runs *)

(** As [replays]. The invariants are tested at the ends of each delay only. *)
Fixpoint stopwatch_replays s (steps : list (R * list offer)) (final : R) e :=
  match steps with
  | [] => Stopwatch.delay L s final /\ e = advance L s final
  | (t, os) :: steps =>
    Stopwatch.delay L s t /\ exists s', takes L (advance L s t) os s' /\ stopwatch_replays s' steps final e
  end.

Definition stopwatch_replay steps final e := valid L initial /\ stopwatch_replays initial steps final e.

Lemma stopwatch_replay_reachable steps final e : stopwatch_replay steps final e -> Stopwatch.reachable L e.
Proof.
  intros [Hr%(Stopwatch.reach_initial L) H]. revert Hr H. generalize initial.
  induction steps as [|[t os] steps IH]; intros s Hr [Hd H]; apply (Stopwatch.reach_delay _ _ _ Hr) in Hd; [now subst|].
  destruct H as (s' & ? & ?). apply (IH s'); [|easy]. apply (Stopwatch.reach_step _ _ _ Hd). now exists os.
Qed.

Theorem stopwatch_run_sound (P : goal) steps final e (run_replay : stopwatch_replay steps final e) (run_final : P e) :
  Stopwatch.possibly L P.
Proof. exists e. eauto using stopwatch_replay_reachable. Qed.

End StopwatchInvariant.
