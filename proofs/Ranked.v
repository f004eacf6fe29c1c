(** Ranked sets: must-reach, can-reach with each aim, and traps.

    [S n timer s] says that a member of rank [n] has the state [s] with that value of the timer. *)

From Ttsb Require Export Symmetry.

Definition ranked := nat -> R -> goal.

Section Ranked.
Context {N : network} (L : list nat) (generators : relation -> Prop) (S : ranked).

Definition below n timer := covered generators (fun s => exists m, (m < n)%nat /\ S m timer s).
Definition inside timer := covered generators (fun s => exists n, S n timer s).

Lemma inside_below timer s : inside timer s <-> exists n, below n timer s.
Proof.
  split; [|intros [n H]; revert H; apply covered_weaken; intros ? (? & _ & ?); eauto].
  induction 1 as [s [n ?]|like s s' ? ? _ [n ?]]; [exists (1 + n)%nat; apply member; exists n; auto|].
  exists n. now apply (imaged _ _ like s).
Qed.

Lemma below_weaken n m timer s : (n <= m)%nat -> below n timer s -> below m timer s.
Proof. intros ?. apply covered_weaken. intros ? (k & ? & ?). exists k. split; [lia|easy]. Qed.

(** Induction on the rank. The generators must keep what is to be shown. *)
Lemma by_rank (P : R -> goal) : automorphisms L generators ->
  (forall timer, symmetry_property generators (P timer)) ->
  (forall n timer s, S n timer s -> valid L s ->
    (forall timer' s', below n timer' s' -> valid L s' -> P timer' s') -> P timer s) ->
  forall timer s, inside timer s -> valid L s -> P timer s.
Proof.
  intros HA HP H timer s [n Hn]%inside_below. revert timer s Hn. induction n as [n IH] using lt_wf_ind.
  intros timer. apply covered_all; auto. intros s (m & ? & ?) ?. apply (H m); auto. now apply IH.
Qed.

(** * must-reach *)

Record must_reach_at (q : goal) n timer s := {
  must_reach_delay : forall t, delay L s t -> throughout (fun s => ~ q s) s t ->
    below (1 + n) (timer + t) (shift s t);
  must_reach_step : forall s', step L s s' -> q s' \/ below n timer s';
  must_reach_progress : ~ ends L (fun s => ~ q s) s;
  must_reach_no_error : forall os, ~ error L s os }.

Record must_reach (q : goal) := {
  must_reach_symmetry : automorphisms L generators /\ symmetry_property generators q;
  must_reach_members : forall n timer s, S n timer s -> valid L s -> ~ q s -> must_reach_at q n timer s }.

Lemma must_reach_images q n timer s :
  must_reach q -> below (1 + n) timer s -> valid L s -> ~ q s -> must_reach_at q n timer s.
Proof.
  intros [[HA Hq] H]. assert (Hn := fixed_negation L _ _ HA Hq). revert s.
  apply (covered_all L generators _ (fun s => ~ q s -> must_reach_at q n timer s) HA).
  - intros like s s' Hg Hl Hs Hq'. destruct (HA _ Hg) as [proc A]. assert (Hl' := image_sym L A _ _ Hl).
    destruct Hs as [H1 H2 H3 H4]; [now apply (Hn like s')|]. split.
    + intros t Hd Ht. apply (imaged _ _ like (shift s t)), H1; auto;
        [now apply (image_shift L A)|now apply (image_delay L A s')|apply (image_throughout L A _) with s'; eauto].
    + apply (fixed_step L generators (fun u => q u \/ below n timer u) HA) with like s; auto.
      intros f u u' ? ? []; [left; apply (Hq f u)|right; apply (imaged _ _ f u)]; auto.
    + contradict H3. apply (image_ends L A _) with s'; eauto.
    + intros os (os' & He & _)%(image_error L A _ s); [now apply H4 in He|easy].
  - intros s (m & ? & Hs) Hv Hq'. destruct (H _ _ _ Hs Hv Hq') as [H1 H2]. split; auto.
    + intros. apply (below_weaken (1 + m)); auto; lia.
    + intros s' []%H2; auto. right. apply (below_weaken m); auto; lia.
Qed.

Lemma keeps_start P s : keeps L P s -> P s.
Proof. destruct 1 as [s t ? ?%delay_sign|s t ?%delay_sign]; now apply (throughout_start P s t). Qed.

(** No maximal path from the set avoids [q]. *)
Theorem must_reach_sound q timer s : must_reach q -> inside timer s -> valid L s -> ~ keeps L (fun s => ~ q s) s.
Proof.
  intros H [n Hn]%inside_below. revert timer s Hn. induction n as [|n IH]; intros timer s Hn Hv Hk.
  { clear - Hn. induction Hn as [? (? & ? & _)|]; [lia|easy]. }
  assert (Hlater : forall t, delay L s t -> throughout (fun s => ~ q s) s t ->
    must_reach_at q n (timer + t) (shift s t)).
  { intros t Hd Ht. assert (Hs := delay_sign _ _ _ Hd). apply must_reach_images; [easy| |apply Hd|apply Ht; lra].
    apply must_reach_delay with q; auto. apply must_reach_images; auto. exact (keeps_start _ _ Hk). }
  destruct Hk as [s t s' Hd Ht Hs Hk|s t Hd Ht]; destruct (Hlater t Hd Ht) as [_ H2 ? _]; [|easy].
  destruct (H2 _ Hs) as [|Hb]; [now apply keeps_start in Hk|]. exact (IH _ _ Hb (step_valid _ _ _ Hs) Hk).
Qed.

(** Nor does a path meet a run-time error on its way to [q]. *)
Theorem must_reach_without_error q timer s t e os :
  must_reach q -> inside timer s -> valid L s -> course L (fun s => ~ q s) s t e -> ~ error L e os.
Proof.
  intros H Hi Hv Hc. revert timer Hi Hv. assert (Hat : forall timer s, inside timer s -> valid L s -> ~ q s ->
    exists n, must_reach_at q n timer s).
  { intros timer u [n Hn]%inside_below ? ?. exists n. apply must_reach_images; auto. apply (below_weaken n); auto. }
  assert (Hq := course_start _ _ _ _ _ Hc).
  induction Hc as [s|s t u e Hd Ht Hc IH|s m u e _ Hs Hc IH]; intros timer Hi Hv;
    destruct (Hat _ _ Hi Hv Hq) as [n [H1 H2 _ H4]]; auto; assert (Hq' := course_start _ _ _ _ _ Hc).
  - apply (IH Hq' (timer + t)); [apply inside_below; eauto|apply Hd].
  - destruct (H2 _ Hs); [easy|]. apply (IH Hq' timer); [apply inside_below|]; eauto using step_valid.
Qed.

(** * can-reach

    [kept] is the goal of a cycle, and otherwise true. [spared] holds of at most one clock. A step that
    does not assign to it leaves it as it is. *)

Definition spares (spared : nat -> Prop) s t s' := forall x, spared x -> clk s' x = clk s x + t.

Inductive can_reach_move (aim : R -> goal) kept spared n timer s : Prop :=
| aim_met : aim timer s -> can_reach_move aim kept spared n timer s
| by_delaying t : may_delay L s -> delay L s t -> throughout kept s t -> below n (timer + t) (shift s t) ->
    can_reach_move aim kept spared n timer s
| by_stepping s' : step L s s' -> spares spared s 0 s' -> below n timer s' ->
    can_reach_move aim kept spared n timer s.

Record can_reach (aim : R -> goal) (kept : goal) (spared : nat -> Prop) := {
  can_reach_symmetry : automorphisms L generators;
  can_reach_fixes_goal : symmetry_property generators kept;
  can_reach_fixes_clock : forall like s s', generators like -> like s s' -> spares spared s 0 s';
  can_reach_keeps : forall n timer s, S n timer s -> valid L s -> kept s;
  can_reach_members : forall n timer s, S n timer s -> valid L s -> can_reach_move aim kept spared n timer s }.

(** Some run from the set meets the aim, or rather what follows from it and is kept by the generators. *)
Theorem can_reach_sound (aim met : R -> goal) kept spared : can_reach aim kept spared ->
  (forall timer s, aim timer s -> valid L s -> met timer s) ->
  (forall timer, symmetry_property generators (met timer)) ->
  forall timer s, inside timer s -> valid L s ->
  exists t e, course L kept s t e /\ spares spared s t e /\ met (timer + t) e.
Proof.
  intros [HA Hk Hx Hkeeps Hmove] Haim Hmet. apply by_rank; [easy| |].
  - intros timer like s s' Hg Hl (t & e & Hc & Hs & Hm). destruct (HA _ Hg) as [proc A].
    destruct (image_course L A kept (fun a b => Hk like a b Hg) _ _ _ _ Hl Hc) as (e' & ? & He).
    exists t, e'. split; [easy|]. split; [|now apply (Hmet _ like e)].
    intros x ?. rewrite (Hx _ _ _ Hg He), (Hx _ _ _ Hg Hl), Hs; auto; lra.
  - intros n timer s Hs Hv IH. specialize (Hkeeps _ _ _ Hs Hv).
    destruct (Hmove _ _ _ Hs Hv) as [|t _ Hd ? Hb|s' Hst Hsp Hb].
    + exists 0, s. rewrite Rplus_0_r. split; [now constructor|]. split; auto. intros x _; lra.
    + destruct (IH _ _ Hb (delay_valid _ _ _ Hd)) as (u & e & ? & Hu & ?). exists (t + u), e. rewrite <- Rplus_assoc.
      split; [now constructor|]. split; auto. intros x ?. rewrite Hu; auto. simpl; lra.
    + destruct (IH _ _ Hb (step_valid _ _ _ Hst)) as (u & e & ? & Hu & ?). exists u, e.
      split; [now apply course_step with s'|]. split; auto. intros x ?. rewrite Hu, Hsp; auto; lra.
Qed.

Definition anywhere : goal := fun _ => True.
Definition no_clock (_ : nat) := False.

(** ** The aim [cycle] *)

Definition cycle timer s := exists s', step L s s' /\ inside timer s'.

Theorem cycle_sound kept timer s : can_reach cycle kept no_clock -> inside timer s -> valid L s -> keeps L kept s.
Proof.
  intros H. pose (returns s := exists timer t e, course L kept s t e /\ cycle timer e).
  assert (Hreturns : forall timer s, inside timer s -> valid L s -> returns s).
  { intros u m Hi Hv. destruct (can_reach_sound cycle cycle kept no_clock H) with u m as (t & e & ? & _ & ?); auto.
    - intros w like a b Hg Hl (a' & Hs & ?). destruct (can_reach_symmetry _ _ _ H _ Hg) as [proc A].
      destruct (image_step L A _ _ _ Hl Hs) as (b' & ? & ?). exists b'. split; [|apply (imaged _ _ like a')]; auto.
    - now exists (u + t), t, e. }
  assert (Hround : forall s, returns s -> valid L s ->
    exists t s', delay L s t /\ throughout kept s t /\ step L (shift s t) s' /\ returns s').
  { intros m (w & t & e & Hc & Hcycle).
    induction Hc as [m|m t u e Hd ? _ IH|m m' u e ? ? ? _]; intros Hv.
    - destruct Hcycle as (m' & ? & ?). exists 0, m'. rewrite shift_0.
      split; [|split; [|split]]; eauto using delay_0, throughout_0, step_valid.
    - destruct (IH Hcycle (delay_valid _ _ _ Hd)) as (t' & m' & ? & ? & ?). exists (t + t'), m'.
      rewrite <- shift_shift.
      auto using delay_add, throughout_add.
    - exists 0, m'. rewrite shift_0. split; [|split; [|split]];
        auto using delay_0, throughout_0. now exists w, u, e. }
  intros Hi Hv. generalize (Hreturns _ _ Hi Hv) Hv. clear Hi Hv. revert s. cofix IH. intros s Hr Hv.
  destruct (Hround s Hr Hv) as (t & s' & Hd & Ht & Hs & Hr').
  exact (path_goes_on L kept s t s' Hd Ht Hs (IH s' Hr' (step_valid _ _ _ Hs))).
Qed.

(** ** The aim [time-unit] *)

Definition time_unit (timer : R) : goal := fun _ => 1 <= timer.

Theorem time_unit_sound s : can_reach time_unit anywhere no_clock -> inside 0 s -> valid L s -> ~ timelock L s.
Proof.
  intros H Hi Hv Hlock.
  destruct (can_reach_sound time_unit time_unit _ _ H) with 0 s as (t & e & ?%course_run%Hlock & _ & Hm); auto.
  - now intros ? ? ? ? _ _.
  - red in Hm. lra.
Qed.

(** ** The aim [predicate]. [final] is that it holds, and that [measured] is the clock [x]. *)

Definition leads_on (final : goal) x s := exists t e, run L s t e /\ clk e x = clk s x + t /\ final e.

Theorem predicate_sound final x timer s : can_reach (fun _ => final) anywhere (eq x) ->
  symmetry_property generators final -> inside timer s -> valid L s -> leads_on final x s.
Proof.
  intros H Hf Hi Hv. destruct (can_reach_sound _ (fun _ => final) _ _ H) with timer s
    as (t & e & ?%course_run & ? & ?); auto.
  exists t, e. auto.
Qed.

(** ** The aim [pump]. [through] is the other set, of which [predicate_sound] gives the premise. *)

Definition pump (through : R -> goal) timer s := 1 <= timer /\ through timer s /\ inside 0 s.

Lemma exceeded r : exists n, r < INR n.
Proof.
  exists (Z.to_nat (up r)). rewrite INR_IZR_INZ. destruct (archimed r).
  assert (IZR (up r) <= IZR (Z.of_nat (Z.to_nat (up r)))) by (apply IZR_le; lia). lra.
Qed.

Theorem pump_sound (through : R -> goal) final x s : can_reach (pump through) anywhere (eq x) ->
  symmetry_property generators final -> (forall timer s, through timer s -> valid L s -> leads_on final x s) ->
  inside 0 s -> valid L s -> forall bound, exists t e, run L s t e /\ final e /\ bound < clk e x.
Proof.
  intros H Hf Hthrough Hi Hv bound.
  assert (Hround : forall s, inside 0 s -> valid L s ->
    exists t e, run L s t e /\ clk s x + 1 <= clk e x /\ leads_on final x e /\ inside 0 e).
  { intros m Hm Vm. destruct (can_reach_sound _ (pump (fun _ => leads_on final x)) _ _ H) with 0 m
      as (t & e & ?%course_run & Hs & ? & ?); auto.
    - intros w u (? & ? & ?) ?. repeat split; eauto.
    - intros w like a b Hg Hl (? & (t & e & Hr & E & ?) & ?). destruct H as [HA _ Hx _ _], (HA _ Hg) as [proc A].
      destruct (image_run L A _ _ _ _ Hl Hr) as (e' & ? & He). split; [easy|].
      split; [|now apply (imaged _ _ like a)].
      exists t, e'. split; [easy|]. split; [|now apply (Hf like e)].
      rewrite (Hx _ _ _ Hg He), (Hx _ _ _ Hg Hl); auto; lra.
    - exists t, e. rewrite Hs by easy. split; [easy|]. split; [lra|easy]. }
  destruct (exceeded (bound - clk s x)) as [n Hn].
  assert (exists t e, run L s t e /\ clk s x + INR n <= clk e x /\ leads_on final x e /\ inside 0 e)
    as (t & m & ? & ? & (u & e & Hu & ? & ?) & _).
  { clear Hn. induction n as [|n (t & m & Hr & ? & _ & Hm)].
    - destruct (Hround s Hi Hv) as (t & e & ? & ? & ?). exists t, e. simpl. split; [easy|]. split; [lra|easy].
    - destruct (Hround m Hm (run_valid _ _ _ _ Hr Hv)) as (u & e & ? & ? & ?). exists (t + u), e. rewrite S_INR.
      split; [now apply run_app with m|]. split; [lra|easy]. }
  exists (t + u), e. split; [now apply run_app with m|]. apply run_sign in Hu. split; [easy|lra].
Qed.

(** * trap *)

Record trap := {
  trap_symmetry : automorphisms L generators;
  trap_delay : forall n timer s t, S n timer s -> valid L s -> delay L s t -> inside (timer + t) (shift s t);
  trap_step : forall n timer s s', S n timer s -> valid L s -> step L s s' -> inside timer s';
  trap_timer : forall n timer s, S n timer s -> valid L s -> timer < 1 }.

Theorem trap_sound s : trap -> inside 0 s -> valid L s -> timelock L s.
Proof.
  intros [HA Hd Hs Ht] Hi Hv t e Hr. rewrite <- (Rplus_0_l t). revert Hi Hv. generalize 0.
  induction Hr as [s|s t u e H _ IH|s m u e H _ IH]; intros timer Hi Hv.
  - rewrite Rplus_0_r. revert s Hi Hv. apply (covered_all L generators _ (fun _ => timer < 1) HA);
      [now intros ? ? ? _ _|].
    intros s [n ?]; eauto.
  - rewrite <- Rplus_assoc. apply IH; [|apply H]. clear IH. revert s Hi Hv H.
    apply (covered_all L generators _ _ HA (fixed_delay L generators _ t HA)). intros s [n ?]. now apply (Hd n).
  - apply IH; [|eapply step_valid, H]. clear IH. revert s Hi Hv m H.
    apply (covered_all L generators _ _ HA (fixed_step L _ _ HA (fixed_covered generators _))).
    intros s [n ?] ? m. now apply (Hs n).
Qed.

End Ranked.
