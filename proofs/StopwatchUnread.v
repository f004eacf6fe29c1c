(** Stopwatches that no guard or invariant reads make no difference.

    The network with them and the one without are bisimilar, with equal delays, by the relation that
    forgets their values. Below, [s] is a state of the first and [s'] of the second. *)

From Ttsb Require Export StopwatchBounds.

Section StopwatchUnread.
Context {N : network} {W : stopwatches} (L : list nat).

(** The clocks that can be stopped, and perhaps others. *)
Variable watch : nat -> Prop.

Definition unconstrained (g : convex) := forall a ks f k x, g a = Some (ks, f) -> In k ks ->
  left_clock k = Some x \/ right_clock k = Some x -> ~ watch x.

Record stopwatch_unread := {
  watches_found : forall p l a x, In p L -> stops p l a x = true -> watch x;
  invariants_unread : forall p l, In p L -> unconstrained (invariant p l);
  guards_unread : forall e, edge_of L e -> unconstrained (guard e) }.

Hypothesis (well_formed : NoDup L) (unread : stopwatch_unread).

Definition all_but_watches : cells := fun c => match c with Clock x => ~ watch x | _ => True end.

Notation similar := (agree all_but_watches).

(** * The bisimulation *)

Lemma similar_var s s' : similar s s' -> var s = var s'.
Proof. intros H. apply functional_extensionality. intros x. now apply (agree_var _ _ _ H). Qed.

Lemma similar_loc s s' : similar s s' -> loc s = loc s'.
Proof. intros H. apply functional_extensionality. intros p. now apply (agree_loc _ _ _ _ H). Qed.

Lemma unconstrained_in g : unconstrained g -> convex_in all_but_watches g.
Proof. split; [|easy]. intros a b E. f_equal. apply functional_extensionality. intros x. now apply E. Qed.

Lemma similar_automorphism : automorphism L similar (fun p => p).
Proof.
  exists (fun c => c). split; try easy.
  - split; auto using agree_sym, agree_shift.
  - intros p Hp. enough (partnered similar (fun p => p) (fun c => c) p) by easy. split; intros s s'.
    + now intros ->%similar_loc.
    + intros H. rewrite <- (similar_loc _ _ H). eapply convex_frame, H. now apply unconstrained_in, unread.
    + intros o H <- Ho. exists o. split; [|split].
      * unfold offered. now rewrite <- (similar_loc _ _ H), <- (similar_var _ _ H).
      * split; auto; [now destruct (does o)|]. intros u u' Hu. simpl. rewrite (similar_var _ _ Hu).
        destruct (update _ _); simpl; auto using apply_frame.
      * destruct Ho as (He & _ & Ho). unfold offer_of in Ho. destruct (guard _ _) as [[ks f]|] eqn:E; [|easy].
        replace (needs o) with ks by (destruct (sync _ _); injection Ho as <-; easy).
        eapply constraints_frame, E; [|exact H]. apply unconstrained_in, unread. now exists (owner o).
  - rewrite map_id. now apply symmetry_order_refl.
Qed.

Let A := similar_automorphism.

Lemma similar_advance s s' t : similar s s' -> similar (advance L s t) (shift s' t).
Proof.
  intros H c Hc. rewrite <- (agree_shift _ _ _ t H c Hc). destruct c as [| |x]; [easy..|]. simpl. unfold elapse.
  destruct (stopped L s x) eqn:E; [|easy]. apply existsb_exists in E as (p & ? & E). destruct Hc.
  now apply (watches_found unread) in E.
Qed.

Lemma similar_delay s s' t : similar s s' -> Stopwatch.delay L s t <-> delay L s' t.
Proof.
  intros H. assert (Ht := similar_advance _ _ t H).
  generalize (image_may_delay L A _ _ H) (image_may_delay L A _ _ (agree_sym _ _ _ H)).
  generalize (image_valid L A _ _ Ht) (image_valid L A _ _ (agree_sym _ _ _ Ht)). unfold Stopwatch.delay, delay. tauto.
Qed.

Lemma step_forth s s' u : similar s s' -> step L s u -> exists u', step L s' u' /\ similar u u'.
Proof. apply (image_step L A). Qed.

Lemma step_back s s' u' : similar s s' -> step L s' u' -> exists u, step L s u /\ similar u u'.
Proof. intros H%agree_sym (u & ? & ?%agree_sym)%(step_forth _ _ _ H). eauto. Qed.

Theorem unread_bisimulation s s' : similar s s' ->
  (forall t, (Stopwatch.delay L s t <-> delay L s' t) /\ similar (advance L s t) (shift s' t)) /\
  (forall u, step L s u -> exists u', step L s' u' /\ similar u u') /\
  (forall u', step L s' u' -> exists u, step L s u /\ similar u u').
Proof.
  intros H. split; [auto using similar_delay, similar_advance|].
  split; intros ?; [now apply step_forth|now apply step_back].
Qed.

Lemma reachable_forth s : Stopwatch.reachable L s -> exists s', reachable L s' /\ similar s s'.
Proof.
  induction 1 as [|s t _ (s' & ? & H) ?%(similar_delay _ _ _ H)|s u _ (s' & ? & H) (u' & ? & ?)%(step_forth _ _ _ H)];
    eauto using reach_initial, reach_delay, reach_step, agree_refl, similar_advance.
Qed.

Lemma reachable_back s' : reachable L s' -> exists s, Stopwatch.reachable L s /\ similar s s'.
Proof.
  induction 1 as [|s' t _ (s & ? & H) ?%(similar_delay _ _ _ H)|s' u' _ (s & ? & H) (u & ? & ?)%(step_back _ _ _ H)];
    eauto using Stopwatch.reach_initial, Stopwatch.reach_delay, Stopwatch.reach_step, agree_refl, similar_advance.
Qed.

(** * Goals *)

(** [P] is a goal of the network with stopwatches, and [P'] the same goal of the one without. A goal
    that reads no stopwatch, and has no [deadlock], corresponds to itself. *)
Definition corresponds (P P' : goal) := forall s s', similar s s' -> P s <-> P' s'.

Lemma corresponds_not P P' : corresponds P P' -> corresponds (fun s => ~ P s) (fun s => ~ P' s).
Proof. intros HP s s' H. now rewrite (HP _ _ H). Qed.

Theorem deadlock_corresponds : corresponds (Stopwatch.deadlock L) (deadlock L).
Proof.
  intros s s' H. split; intros Hn t os Hd%(similar_delay _ _ _ H) He; assert (Ht := similar_advance _ _ t H);
    [apply agree_sym in Ht|]; destruct (image_enabled L A _ _ _ Ht He) as [os' ?]; now apply (Hn t os').
Qed.

Theorem timelock_corresponds : corresponds (Stopwatch.timelock L) (timelock L).
Proof.
  intros s s' H. split; intros Hlock t e Hr.
  - enough (exists e, Stopwatch.run L s t e) as [? ?%Hlock] by easy. clear Hlock. revert s H.
    induction Hr as [|? t ? ? Hd _ IH|? ? ? ? Hs _ IH]; intros m' H; [eauto using Stopwatch.run_end| |].
    + destruct (IH _ (similar_advance _ _ t H)). apply (similar_delay _ _ _ H) in Hd. eauto using Stopwatch.run_delay.
    + destruct (step_back _ _ _ H Hs) as (? & ? & []%IH). eauto using Stopwatch.run_step.
  - enough (exists e, run L s' t e) as [? ?%Hlock] by easy. clear Hlock. revert s' H.
    induction Hr as [|? t ? ? Hd _ IH|? ? ? ? Hs _ IH]; intros m' H; [eauto using run_end| |].
    + destruct (IH _ (similar_advance _ _ t H)). apply (similar_delay _ _ _ H) in Hd. eauto using run_delay.
    + destruct (step_forth _ _ _ H Hs) as (? & ? & []%IH). eauto using run_step.
Qed.

Section Goal.
Variables (P P' : goal).
Hypothesis HP : corresponds P P'.

Lemma similar_throughout s s' t : similar s s' -> Stopwatch.throughout L P s t <-> throughout P' s' t.
Proof. intros H. split; intros Ht u Hu; now apply (HP _ _ (similar_advance _ _ u H)), Ht. Qed.

Lemma ends_corresponds : corresponds (Stopwatch.ends L P) (ends L P').
Proof.
  intros s s' H. unfold Stopwatch.ends, ends, Stopwatch.waits, waits. rewrite (deadlock_corresponds _ _ H).
  assert (Hd := fun t => similar_delay _ _ t H). assert (Ht := fun t => HP _ _ (similar_advance _ _ t H)).
  setoid_rewrite Hd. now setoid_rewrite Ht.
Qed.

Lemma keeps_corresponds : corresponds (Stopwatch.keeps L P) (keeps L P').
Proof.
  intros s s' H. split; revert s s' H; cofix IH; intros s s' H Hk.
  - destruct Hk as [s t u Hd Ht Hs Hk|s t Hd Ht He]; assert (H' := similar_advance _ _ t H);
      apply (similar_delay _ _ _ H) in Hd; apply (similar_throughout _ _ _ H) in Ht.
    + destruct (step_forth _ _ _ H' Hs) as (u' & Hs' & Hu). exact (path_goes_on L P' s' t u' Hd Ht Hs' (IH _ _ Hu Hk)).
    + exact (path_ends L P' s' t Hd Ht (proj1 (ends_corresponds _ _ H') He)).
  - destruct Hk as [s' t u' Hd Ht Hs Hk|s' t Hd Ht He]; assert (H' := similar_advance _ _ t H);
      apply (similar_delay _ _ _ H) in Hd; apply (similar_throughout _ _ _ H) in Ht.
    + destruct (step_back _ _ _ H' Hs) as (u & Hs' & Hu).
      exact (Stopwatch.path_goes_on L P s t u Hd Ht Hs' (IH _ _ Hu Hk)).
    + exact (Stopwatch.path_ends L P s t Hd Ht (proj2 (ends_corresponds _ _ H') He)).
Qed.

Lemma same_always : Stopwatch.always L P <-> always L P'.
Proof.
  split; intros [? H]; (split; [easy|]).
  - intros s' (s & ? & Hs)%reachable_back. now apply (HP _ _ Hs), H.
  - intros s (s' & ? & Hs)%reachable_forth. now apply (HP _ _ Hs), H.
Qed.

Lemma same_possibly : Stopwatch.possibly L P <-> possibly L P'.
Proof.
  split; [intros (s & (m & ? & H)%reachable_forth & ?)|intros (s & (m & ? & H)%reachable_back & ?)];
    exists m; (split; [easy|]); now apply (HP _ _ H).
Qed.

End Goal.

(** * Claims *)

Definition same_verdicts P P' Q Q' :=
  (Stopwatch.always L P <-> always L P') /\
  (Stopwatch.possibly L P <-> possibly L P') /\
  (Stopwatch.potentially_always L P <-> potentially_always L P') /\
  (Stopwatch.inevitably L P <-> inevitably L P') /\
  (Stopwatch.inevitably_after L P Q <-> inevitably_after L P' Q').

Theorem unread_sound P P' Q Q' : corresponds P P' -> corresponds Q Q' -> same_verdicts P P' Q Q'.
Proof.
  intros HP HQ. assert (H0 := agree_refl all_but_watches initial).
  split; [now apply same_always|]. split; [now apply same_possibly|]. split; [|split].
  - apply and_iff_compat_l. now apply keeps_corresponds.
  - apply and_iff_compat_l, not_iff_compat. now apply keeps_corresponds; [apply corresponds_not|].
  - apply same_always. intros s s' H. now rewrite (HP _ _ H), (keeps_corresponds _ _ (corresponds_not _ _ HQ) _ _ H).
Qed.

Theorem unread_no_error : Stopwatch.has_no_error L <-> has_no_error L.
Proof.
  split; intros Hn s os; [intros (m & ? & H%agree_sym)%reachable_back|intros (m & ? & H)%reachable_forth];
    intros (os' & ? & _)%(image_error L A _ _ _ H); now apply (Hn m os').
Qed.

(** The item takes the same values. So each bound is the same, [none] and [unbounded] included. *)
Theorem unread_bounds P P' item r : corresponds P P' -> (forall l a x z, item l a = Some (Some x, z) -> ~ watch x) ->
  stopwatch_attained L P item r <-> attained L P' item r.
Proof.
  intros HP Hi. apply (same_possibly (fun s => P s /\ measures item s r) (fun s => P' s /\ measures item s r)).
  assert (Hm : forall s s', similar s s' -> measures item s r -> measures item s' r).
  { intros s s' H (x & z & E & ->). exists x, z. rewrite <- (similar_loc _ _ H), <- (similar_var _ _ H).
    split; [easy|]. destruct x as [x|]; [|easy]. simpl. now injection (H (Clock x) (Hi _ _ _ _ E)) as ->. }
  intros s s' H. rewrite (HP _ _ H). split; intros []; eauto using agree_sym.
Qed.

End StopwatchUnread.

(** * Where nothing is stopped, the two semantics coincide *)

Theorem nothing_stopped {N : network} {W : stopwatches} L : NoDup L ->
  (forall p l a x, In p L -> stops p l a x = false) ->
  (forall s t, advance L s t = shift s t /\ (Stopwatch.delay L s t <-> delay L s t)) /\
  (forall s, (Stopwatch.reachable L s <-> reachable L s) /\
    (Stopwatch.deadlock L s <-> deadlock L s) /\ (Stopwatch.timelock L s <-> timelock L s)) /\
  (Stopwatch.has_no_error L <-> has_no_error L) /\ forall P Q, same_verdicts L P P Q Q.
Proof.
  intros HL Hn. pose (none (_ : nat) := False).
  assert (U : stopwatch_unread L none) by (split; [intros p l a x ?; now rewrite Hn|now repeat intro..]).
  assert (E : forall s s', agree (all_but_watches none) s s' -> s = s').
  { intros s s' H. apply get_eq. intros c. apply H. destruct c; simpl; auto. }
  assert (R := agree_refl (all_but_watches none)). split; [|split; [|split]].
  - intros s t. split; [now apply E, similar_advance|now apply (similar_delay L none)].
  - intros s. split; [|split; [now apply (deadlock_corresponds L none)|now apply (timelock_corresponds L none)]].
    split; [now intros (? & ? & <-%E)%(reachable_forth L none HL U)|].
    now intros (? & ? & ->%E)%(reachable_back L none HL U).
  - now apply (unread_no_error L none).
  - intros P Q. apply (unread_sound L none HL U); now intros s s' ->%E.
Qed.
