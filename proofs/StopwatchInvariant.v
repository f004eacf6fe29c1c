(** Invariants, freedom from errors, splitting and runs, with stopwatches.

    The states that a delay leads to from a zone need not form a zone if a clock is stopped. So an
    invariant holds the states in which such a discrete state is entered, and is checked after each delay. *)

From Ttsb Require Export Invariant StopwatchSemantics.

Section StopwatchInvariant.
Context {N : network} {W : stopwatches} (L : list nat).

(** * Delays *)

Lemma advance_running s t : (forall x, stopped L s x = false) -> advance L s t = shift s t.
Proof. intros H. apply state_eq; simpl; auto. intros x. unfold elapse. now rewrite H. Qed.

Lemma advance_0 s : advance L s 0 = s.
Proof. apply state_eq; simpl; auto. intros x. unfold elapse. destruct (stopped L s x); lra. Qed.

Lemma advance_advance s t u : advance L (advance L s t) u = advance L s (t + u).
Proof.
  apply state_eq; simpl; auto. intros x. unfold elapse. change (stopped L (advance L s t) x) with (stopped L s x).
  destruct (stopped L s x); lra.
Qed.

Lemma stopwatch_delay_0 s : valid L s -> Stopwatch.delay L s 0.
Proof. intros. unfold Stopwatch.delay. rewrite advance_0. split; [lra|auto]. Qed.

Lemma stopwatch_delay_add s t u :
  Stopwatch.delay L s t -> Stopwatch.delay L (advance L s t) u -> Stopwatch.delay L s (t + u).
Proof.
  intros (? & Ht & _) (? & Hu & Hv). rewrite advance_advance in Hv. split; [lra|split; [|easy]].
  destruct Ht; auto. destruct Hu as [|Hu]; [left; lra|right; exact Hu].
Qed.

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

(** So a goal with [deadlock] meets [symmetry_property] as it does without stopwatches. *)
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

Definition stopping s := may_delay L s /\ exists x, stopped L s x = true.

(** The states of which the obligations are required: each member, and if it is [stopping], every
    state that one delay leads to from it. *)
Inductive delayed (S : goal) : goal :=
| at_entry s : S s -> delayed S s
| after_entry s t : S s -> valid L s -> stopping s -> Stopwatch.delay L s t -> delayed S (advance L s t).

(** It is of the whole list [L], has no stores, and gives only goals, bounds and freedom from errors.
    The fields are [invariant_symmetry] and so on. The delay of the third is that of Semantics.v. *)
Record stopwatch_invariant (generators : relation -> Prop) (S : goal) := {
  entry_symmetry : automorphisms L generators /\ forall like, generators like -> keeps_stops like;
  entry_initial : valid L initial /\ covered generators S initial;
  entry_delay : forall s t, S s -> valid L s -> ~ stopping s -> delay L s t -> covered generators S (shift s t);
  entry_step : forall s s', delayed S s -> valid L s -> step L s s' -> covered generators S s' }.

Lemma ordinary_delay s t : ~ stopping s -> Stopwatch.delay L s t -> advance L s t = shift s t /\ delay L s t.
Proof.
  intros Hn Hd. enough (E : advance L s t = shift s t) by (unfold delay; now rewrite <- E).
  destruct Hd as (_ & [->|] & _); [now rewrite advance_0, shift_0|].
  apply advance_running. intros x. apply not_true_is_false. intros ?. apply Hn. split; eauto.
Qed.

Theorem stopwatch_covers generators S s :
  stopwatch_invariant generators S -> Stopwatch.reachable L s -> covered generators (delayed S) s.
Proof.
  intros [[HA HK] [_ H0] Hd Hs]. assert (Hin := fun s => covered_weaken generators _ _ s (at_entry S)).
  induction 1 as [|s t Hv%stopwatch_reachable_valid IH Ht|s s' Hv%stopwatch_reachable_valid IH Hstep]; [auto| |].
  - pose (P s := Stopwatch.delay L s t -> covered generators (delayed S) (advance L s t)).
    revert s IH Hv Ht. apply (covered_all L generators _ P HA).
    + intros like s s' Hg Hl H Ht. destruct (HA _ Hg) as [? A].
      apply (imaged _ _ like (advance L s t)), H, (image_stopwatch_delay A (HK _ Hg) s'); auto;
        [now apply HK|now apply (image_sym L A)].
    + intros ? [s|s u] Hv Ht.
      * destruct (classic (stopping s)) as [|Hn]; [now apply member, after_entry|].
        destruct (ordinary_delay _ _ Hn Ht) as [-> ?]. auto.
      * rewrite advance_advance. apply member, after_entry; auto using stopwatch_delay_add.
  - apply Hin, (covered_all L generators (delayed S) _ HA (fixed_step L _ _ HA (fixed_covered generators S))) with s;
      eauto.
Qed.

Theorem stopwatch_invariant_sound generators S P : stopwatch_invariant generators S ->
  symmetry_property generators P -> invariant_property L (delayed S) P -> Stopwatch.always L P.
Proof.
  intros H HP HS. split; [apply H|]. intros s Hr.
  apply (covered_all L generators (delayed S)); auto using stopwatch_covers, stopwatch_reachable_valid. apply H.
Qed.

(** * Run-time errors *)

Definition stopwatch_never_suspect p := forall s, Stopwatch.reachable L s -> ~ blamed L p s.

Theorem stopwatch_faultless_sound generators S faultless p : stopwatch_invariant generators S ->
  symmetry_abstraction L generators faultless -> invariant_no_error L (delayed S) faultless ->
  faultless p -> stopwatch_never_suspect p.
Proof.
  intros H HF HS Hp s Hr.
  apply (stopwatch_invariant_sound generators S (fun s => forall p, faultless p -> ~ blamed L p s)); auto; [|red; auto].
  intros like u u' (proc & HA & Hf)%HF Hl Hu q Hq Hb. apply (Hu (proc q)); auto.
  apply (image_blamed L HA u u'); auto. destruct HA as [? [[_ _ E] _ _ _ _]]. now rewrite E.
Qed.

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
