(** Bounds, with stopwatches.

    An extremum need not be an integer (PausedJob.v has one that is 1/2), so a run within 1 of a strict
    bound proves nothing. Instead the run's delays are close to a grid that has the integers. They can
    be moved as near to it as one likes, and no constraint can tell. *)

From Coq Require Import Rbasic_fun.
From Ttsb Require Export Claims StopwatchInvariant.

(** * Steps from states that no constraint tells apart *)

Section Paired.
Context {N : network} (L : list nat) (Q : R -> R -> Prop).

Definition paired s s' := loc s = loc s' /\ var s = var s' /\ forall x, Q (clk s x) (clk s' x).

Hypothesis same_truth : forall v v', (forall x, Q (v x) (v' x)) -> indistinct v v'.
Hypothesis same_integer : forall n, Q (INR n) (INR n).

Lemma paired_regional P s s' : regional P -> paired s s' -> P s <-> P s'.
Proof.
  destruct s, s'. intros HP (El & Ev & H%same_truth). simpl in *. subst. split; apply HP; [easy|].
  intros k. symmetry. apply H.
Qed.

Lemma paired_fire os s s' : paired s s' -> alike paired (fire os s) (fire os s').
Proof.
  revert s s'; induction os as [|o os IH]; intros s s' H; [easy|]. destruct H as (El & Ev & H). simpl. rewrite Ev.
  destruct (update _ _) as [u|]; [|easy]. apply IH. unfold paired; simpl. rewrite El, Ev. repeat split.
  intros x. now destruct (assigned u x).
Qed.

Lemma paired_takes s s' os u : paired s s' -> takes L s os u -> exists u', takes L s' os u' /\ paired u u'.
Proof.
  intros H ((Hr & ? & E & Hv) & Hu). assert (Hready := fun os => paired_regional _ _ _ (ready_regional L os) H).
  assert (Hvalid := fun u u' => paired_regional _ u u' (valid_regional L)).
  generalize (paired_fire os _ _ H). rewrite E. destruct (fire os s') as [u'|] eqn:?; [|easy]. intros Hp.
  exists u'. split; [|easy]. split; [split; [now apply Hready|do 2 (split; [easy|]); now apply (Hvalid u u')]|].
  intros os' m' (?%Hready & ? & E' & ?). generalize (paired_fire os' _ _ H). rewrite E'.
  destruct (fire os' s) as [m|] eqn:?; [|easy]. intros Hm. apply (Hu os' m). split; [easy|].
  do 2 (split; [easy|]). now apply (Hvalid m m').
Qed.

End Paired.

(** * Runs near a grid *)

(** A delay of [a * M + b] units is the pair [(a, b)]. *)
Definition grid_run := list (Z * Z * list offer).

(** The sum of [|b|] over the delays. *)
Definition deviation (steps : grid_run) (final : Z * Z) :=
  fold_right (fun step sum => Z.abs (snd (fst step)) + sum)%Z (Z.abs (snd final)) steps.

Lemma deviation_sign steps final : (0 <= deviation steps final)%Z.
Proof. induction steps; simpl; lia. Qed.

Section Grid.
Context {N : network} {W : stopwatches} (L : list nat).

(** A unit is [1 / D]. *)
Variables D M : Z.

Definition duration lambda (d : Z * Z) := (IZR (fst d) * IZR M + lambda * IZR (snd d)) / IZR D.

(** The run with each [b] scaled by [lambda] ends in [e]. For 1, that is the run of the certificate. *)
Definition scaled_replay lambda (steps : grid_run) final e :=
  stopwatch_replay L (map (fun step => (duration lambda (fst step), snd step)) steps) (duration lambda final) e.

Hypothesis (units : (0 < D)%Z) (grid : (M | D)%Z).

Section Scaled.
Variable lambda : R.
Hypothesis fraction : 0 < lambda <= 1.

(** [r] is [b] units from a point of the grid, and [r'] is [lambda * b] units from it. *)
Definition near_grid (low high : Z) r r' :=
  exists a b, (low <= b <= high)%Z /\ r = duration 1 (a, b) /\ r' = duration lambda (a, b).

Lemma in_units l a b : duration l (a, b) * IZR D = IZR (a * M) + l * IZR b.
Proof. unfold duration. rewrite mult_IZR. simpl. field. apply not_0_IZR. lia. Qed.

Lemma duration_add l a b a' b' : duration l (a, b) + duration l (a', b') = duration l (a + a', b + b')%Z.
Proof. unfold duration. simpl. rewrite !plus_IZR. lra. Qed.

Lemma near_integer low high z : (low <= 0 <= high)%Z -> near_grid low high (IZR z) (IZR z).
Proof.
  intros H. destruct grid as [k E]. exists (z * k)%Z, 0%Z. split; [easy|].
  split; apply (Rmult_eq_reg_r (IZR D)); try (apply not_0_IZR; lia); rewrite in_units, E, !mult_IZR; lra.
Qed.

Lemma near_add low high low' high' r r' t t' : near_grid low high r r' -> near_grid low' high' t t' ->
  near_grid (low + low') (high + high') (r + t) (r' + t').
Proof.
  intros (a & b & ? & -> & ->) (a' & b' & ? & -> & ->). rewrite !duration_add. exists (a + a')%Z, (b + b')%Z.
  split; [lia|easy].
Qed.

Lemma near_opposite low high r r' : near_grid low high r r' -> near_grid (- high) (- low) (- r) (- r').
Proof.
  intros (a & b & ? & -> & ->). exists (- a)%Z, (- b)%Z. split; [lia|]. unfold duration. simpl. rewrite !opp_IZR. lra.
Qed.

Lemma near_sign low high r r' : (- M < low)%Z -> (high < M)%Z -> near_grid low high r r' ->
  r < 0 /\ r' < 0 \/ r = 0 /\ r' = 0 \/ 0 < r /\ 0 < r'.
Proof.
  intros ? ? (a & b & ? & -> & ->). generalize (in_units 1 a b) (in_units lambda a b) (IZR_lt _ _ units).
  generalize (duration 1 (a, b)) (duration lambda (a, b)). intros r r' ? ? ?.
  assert (a * M < 0 /\ a * M + b < 0 \/ a * M = 0 \/ 0 < a * M /\ 0 < a * M + b)%Z
    as [[?%IZR_lt Hb%IZR_lt]|[E|[?%IZR_lt Hb%IZR_lt]]]; rewrite ?plus_IZR in *.
  - destruct (Z.lt_trichotomy a 0) as [|[|]]; [left|right; left|right; right]; nia.
  - assert (IZR (a * M) + lambda * IZR b < 0) by nra. left. split; nra.
  - rewrite E in *. destruct (Rtotal_order (IZR b) 0) as [|[Eb|]]; [left|right; left; rewrite Eb in *|right; right];
      split; nra.
  - assert (0 < IZR (a * M) + lambda * IZR b) by nra. right; right. split; nra.
Qed.

Lemma near_reading low high v v' x : (low <= 0 <= high)%Z -> (forall x, near_grid low high (v x) (v' x)) ->
  near_grid low high (reading v x) (reading v' x).
Proof. destruct x; simpl; auto using near_integer. Qed.

Lemma near_indistinct low high v v' : (low <= 0 <= high)%Z -> (high - low < M)%Z ->
  (forall x, near_grid low high (v x) (v' x)) -> indistinct v v'.
Proof.
  intros H0 HM H k. assert (Hx := fun x => near_reading _ _ _ _ x H0 H).
  assert (Hd := near_add _ _ _ _ _ _ _ _ (Hx (left_clock k)) (near_opposite _ _ _ _ (Hx (right_clock k)))).
  eapply near_add in Hd; [|apply (near_integer 0 0 (- limit k)); lia]. apply near_sign in Hd; [|lia..].
  rewrite opp_IZR in Hd. unfold holds. destruct (strict k); lra.
Qed.

(** Every clock is off the grid by an amount in an interval that has 0, and is at most [width] wide. *)
Definition within_width width s s' := exists low high,
  (low <= 0 <= high)%Z /\ (high - low <= width)%Z /\ paired (near_grid low high) s s'.

Lemma width_regional width P s s' : (width < M)%Z -> regional P -> within_width width s s' -> P s <-> P s'.
Proof.
  intros ? HP (low & high & ? & ? & H). revert HP H. apply paired_regional. intros v v'. apply near_indistinct; lia.
Qed.

Lemma width_takes width s s' os u : (width < M)%Z -> within_width width s s' -> takes L s os u ->
  exists u', takes L s' os u' /\ within_width width u u'.
Proof.
  intros ? (low & high & ? & ? & H) Ht.
  destruct (paired_takes L (near_grid low high)) with s s' os u as (u' & ? & ?); auto.
  - intros v v'. apply near_indistinct; lia.
  - intros n. rewrite INR_IZR_INZ. now apply near_integer.
  - exists u'. split; [easy|now exists low, high].
Qed.

Lemma width_delay width s s' d : (width + Z.abs (snd d) < M)%Z -> within_width width s s' ->
  Stopwatch.delay L s (duration 1 d) -> Stopwatch.delay L s' (duration lambda d) /\
  within_width (width + Z.abs (snd d)) (advance L s (duration 1 d)) (advance L s' (duration lambda d)).
Proof.
  destruct d as [a b]. simpl. intros HM (low & high & ? & ? & El & Ev & H) (Ht & Hm & Hv).
  assert (Hd : near_grid (Z.min b 0) (Z.max b 0) (duration 1 (a, b)) (duration lambda (a, b))).
  { exists a, b. split; [lia|easy]. }
  assert (Hw : within_width (width + Z.abs b)
    (advance L s (duration 1 (a, b))) (advance L s' (duration lambda (a, b)))).
  { exists (low + Z.min b 0)%Z, (high + Z.max b 0)%Z. do 2 (split; [lia|]). do 2 (split; [easy|]).
    intros x. simpl. unfold elapse, stopped. rewrite El, Ev. destruct (existsb _ _); [|now apply near_add].
    destruct (H x) as (a' & b' & ? & ?). exists a', b'. split; [lia|easy]. }
  split; [|easy]. apply near_sign in Hd; [|lia..]. split; [lra|]. split.
  - destruct Hm as [|Hm]; [left; lra|right]. destruct s, s'; simpl in El, Ev; subst. exact Hm.
  - now apply (width_regional _ _ _ _ HM (valid_regional L) Hw).
Qed.

(** The scaled run has the same edges, and ends in a state that no constraint tells from the run's own end. *)
Theorem scaled_run steps final e : (deviation steps final < M)%Z -> scaled_replay 1 steps final e ->
  exists e', scaled_replay lambda steps final e' /\ within_width (deviation steps final) e e'.
Proof.
  intros HM [Hv H]. unfold scaled_replay, stopwatch_replay.
  assert (H0 : within_width 0 initial initial).
  { exists 0%Z, 0%Z. repeat split; try lia. intros x. apply (near_integer 0 0 0). lia. }
  enough (exists e', stopwatch_replays L initial (map (fun step => (duration lambda (fst step), snd step)) steps)
    (duration lambda final) e' /\ within_width (0 + deviation steps final) e e') as (e' & ? & ?) by eauto.
  change (0 + deviation steps final < M)%Z in HM. clear Hv. revert HM H H0. generalize 0%Z. generalize initial at 1 2.
  generalize initial. induction steps as [|[d os] steps IH]; simpl; intros s' s width HM [Hd H] Hw.
  - subst. destruct (width_delay _ _ _ _ HM Hw Hd). eauto.
  - rewrite Z.add_assoc in *. assert (Hs := deviation_sign steps final). destruct H as (u & Ht & H).
    apply (width_delay width s s') in Hd as [Hd Hw']; [|lia|easy].
    eapply width_takes in Ht as (u' & ? & Hu); [|clear Hw|exact Hw']; [|lia].
    destruct (IH _ _ _ HM H Hu) as (e' & ? & ?). eauto 6.
Qed.

(** A value that is less than [M / 2] units from an integer has that integer as its point of the grid. *)
Lemma near_bound width s s' x z : (2 * width < M)%Z -> within_width width s s' ->
  2 * Rabs (reading (clk s) x + IZR z) * IZR D < IZR M ->
  reading (clk s') x + IZR z = lambda * (reading (clk s) x + IZR z).
Proof.
  intros HM (low & high & H0 & ? & _ & _ & H) Hr. assert (HD := IZR_lt _ _ units).
  destruct (near_add _ _ 0 0 _ _ _ _ (near_reading _ _ _ _ x H0 H) (near_integer 0 0 z ltac:(lia)))
    as (a & b & ? & E & ->).
  rewrite E in *. assert (Hu := in_units 1 a b).
  assert (- M < 2 * (a * M + b) < M)%Z.
  { split; apply lt_IZR; rewrite ?opp_IZR, mult_IZR, plus_IZR; revert Hr; unfold Rabs; destruct (Rcase_abs _); nra. }
  replace a with 0%Z by nia. unfold duration. simpl. lra.
Qed.

End Scaled.
End Grid.

(** * The rule *)

Section StopwatchBounds.
Context {N : network} {W : stopwatches} (L : list nat) (S : extended -> Prop).

(** These are as in Claims.v. *)
Variables (predicate exempt : goal) (item : (nat -> nat) -> variables -> option (option nat * Z)).
Hypothesis exclusive : forall s, exempt s -> ~ predicate s.

Notation represented_bounded := (bound_holds L no_generators (represented_in L S) exempt item).

Definition stopwatch_attained r := exists s, Stopwatch.reachable L s /\ predicate s /\ measures item s r.

(** [bound_tight] for a bound that is not strict. *)
Definition tight_at (bound : Z) :=
  exists steps final e, stopwatch_replay L steps final e /\ predicate e /\ measures item e (IZR bound).

(** [bound_tight] for a strict bound. The limit on the deviation makes each [a] the nearest integer. *)
Definition tight_near (bound : Z) := exists D M steps final e r,
  (0 < D)%Z /\ (M | D)%Z /\ scaled_replay L D M 1 steps final e /\ (2 * deviation steps final < M)%Z /\
  predicate e /\ measures item e r /\ 2 * Rabs (r - IZR bound) * IZR D < IZR M.

Lemma stopwatch_bounded allowed r :
  stopwatch_invariant L S -> represented_bounded allowed -> stopwatch_attained r -> allowed r.
Proof.
  intros HS [_ HP] (s & Hr & ? & x & z & E & ->).
  destruct (proj2 (stopwatch_invariant_sound L _ _ HS HP) s Hr) as [?%exclusive|(r & (x' & z' & E' & ->) & ?)];
    [easy|].
  rewrite E in E'. now injection E' as -> ->.
Qed.

Theorem stopwatch_none_sound : stopwatch_invariant L S -> represented_bounded (fun _ => False) ->
  Stopwatch.always L (fun s => ~ predicate s).
Proof.
  intros HS [_ HP]. destruct (stopwatch_invariant_sound L _ _ HS HP) as [? H]. split; [easy|].
  intros s [|(_ & _ & [])]%H. auto.
Qed.

Theorem stopwatch_finite_sound is_sup bound : stopwatch_invariant L S ->
  represented_bounded (fun r => 0 <= margin is_sup bound r) -> tight_at bound ->
  (forall r, stopwatch_attained r -> 0 <= margin is_sup bound r) /\ stopwatch_attained (IZR bound).
Proof.
  intros HS Hb (? & ? & e & ?%stopwatch_replay_reachable & ?). split; [|now exists e].
  intros r. now apply (stopwatch_bounded (fun r => 0 <= margin is_sup bound r)).
Qed.

(** Each value from the run's own up to the bound is attained. *)
Lemma tight_near_attains bound : regional predicate -> tight_near bound ->
  exists r, forall lambda, 0 < lambda <= 1 -> stopwatch_attained (IZR bound + lambda * (r - IZR bound)).
Proof.
  intros HP (D & M & steps & final & e & r & HD & HM & Hr & Hdev & He & (x & z & E & Er) & Hnear).
  exists r. intros lambda Hl. assert (Hs := deviation_sign steps final).
  destruct (scaled_run L D M HD HM lambda Hl steps final e) as (e' & ?%stopwatch_replay_reachable & Hw); [lia|easy|].
  assert (Hm : (deviation steps final < M)%Z) by lia.
  exists e'. split; [easy|]. split; [now apply (width_regional D M HD HM lambda Hl _ _ _ _ Hm HP Hw)|].
  replace (r - IZR bound) with (reading (clk e) x + IZR (z - bound)) in * by (rewrite minus_IZR; lra).
  rewrite <- (near_bound D M HD HM lambda Hl _ _ _ _ _ Hdev Hw Hnear), minus_IZR.
  destruct Hw as (? & ? & _ & _ & El & Ev & _).
  exists x, z. rewrite <- El, <- Ev. split; [easy|lra].
Qed.

(** A strict bound is never attained, and values arbitrarily close to it are. *)
Theorem stopwatch_strict_sound is_sup bound : stopwatch_invariant L S -> regional predicate ->
  represented_bounded (fun r => 0 < margin is_sup bound r) -> tight_near bound ->
  (forall r, stopwatch_attained r -> 0 < margin is_sup bound r) /\
  forall gap, 0 < gap -> exists r, stopwatch_attained r /\ margin is_sup bound r < gap.
Proof.
  intros HS HP Hb [r H]%(tight_near_attains _ HP).
  split; [intros ?; now apply (stopwatch_bounded (fun r => 0 < margin is_sup bound r))|]. intros gap Hgap.
  set (m := Rabs (r - IZR bound)). assert (0 <= m) by apply Rabs_pos. set (lambda := gap / (gap + m)).
  assert (0 < lambda) by (apply Rdiv_lt_0_compat; lra).
  assert (lambda * (gap + m) = gap) by (unfold lambda; field; lra). clearbody lambda.
  eexists. split; [apply (H lambda); nra|]. unfold m, Rabs in *. destruct (Rcase_abs _), is_sup; simpl; nra.
Qed.

End StopwatchBounds.
