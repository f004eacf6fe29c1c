(** Eliminates a quantifier over [Spare], by the disjunctive normal form and Fourier and Motzkin's method. *)

From Ttsb Require Export Formula.

(** * Projection *)

Definition is_spare x := unknown_eqb x Spare.
Definition bounds_from_below a := is_spare (subtrahend a) && negb (is_spare (minuend a)).
Definition bounds_from_above a := is_spare (minuend a) && negb (is_spare (subtrahend a)).
Definition bounds_neither a := eqb (is_spare (minuend a)) (is_spare (subtrahend a)).

Definition sum_of a b := Build_atom (minuend a) (subtrahend b) (is_strict a || is_strict b) (bound a + bound b).

Definition project z : zone :=
  filter bounds_neither z ++
  flat_map (fun a => map (sum_of a) (filter bounds_from_above z)) (filter bounds_from_below z).

(** Of some lower bounds, one implies all. *)
Lemma tightest {A} (strictly : A -> bool) (at_ : A -> R) a rest : exists b, In b (a :: rest) /\
  forall r, below (strictly b) (at_ b) r -> forall c, In c (a :: rest) -> below (strictly c) (at_ c) r.
Proof.
  revert a. induction rest as [|a' rest IH]; intros a.
  - exists a. split; [now left|]. now intros r ? c [<-|[]].
  - destruct (IH a') as (b & Hb & H).
    destruct (classic (below (negb (strictly a)) (at_ b) (at_ a) /\ at_ b <= at_ a)) as [[Ha _]|Ha];
      [exists a|exists b]; (split; [auto with datatypes|]); intros r Hr c [<-|Hc]; auto; [apply H; auto|];
      destruct (strictly a), (strictly b); simpl in *; lra.
Qed.

(** Bounds that are compatible in pairs leave room for a real. *)
Lemma room_between {A} (strictly : A -> bool) (low high : A -> R) lows highs :
  (forall a b, In a lows -> In b highs -> below (strictly a || strictly b) (low a) (high b)) ->
  exists r, (forall a, In a lows -> below (strictly a) (low a) r) /\
    forall b, In b highs -> below (strictly b) r (high b).
Proof.
  assert (flip : forall s x y, below s x y <-> below s (- y) (- x)) by (intros []; simpl; intros; lra).
  intros H. destruct lows as [|a lows], highs as [|b highs].
  - now exists 0.
  - destruct (tightest strictly (fun b => - high b) b highs) as (d & _ & Hd). exists (high d - 1). split; [easy|].
    intros c ?. apply flip, Hd; [|easy]. destruct (strictly d); simpl; lra.
  - destruct (tightest strictly low a lows) as (c & _ & Hc). exists (low c + 1). split; [|easy].
    apply Hc. destruct (strictly c); simpl; lra.
  - destruct (tightest strictly low a lows) as (c & Ic & Hc).
    destruct (tightest strictly (fun b => - high b) b highs) as (d & Id & Hd). specialize (H c d Ic Id).
    exists ((low c + high d) / 2). split; [apply Hc|intros e ?; apply flip, Hd; [|easy]];
      destruct (strictly c), (strictly d); simpl in *; lra.
Qed.

Lemma project_exact v z : inside v (project z) <-> exists r, inside (override Spare r v) z.
Proof.
  pose (low a := v (minuend a) - IZR (bound a)). pose (high a := v (subtrahend a) + IZR (bound a)).
  assert (kinds : forall r a, atom_holds (override Spare r v) a <->
    (bounds_neither a = true -> atom_holds v a) /\ (bounds_from_below a = true -> below (is_strict a) (low a) r) /\
    (bounds_from_above a = true -> below (is_strict a) r (high a))).
  { intros r a. unfold atom_holds, override, bounds_neither, bounds_from_below, bounds_from_above, is_spare, low, high.
    destruct (unknown_eqb_spec (minuend a) Spare) as [->|], (unknown_eqb_spec (subtrahend a) Spare) as [->|],
      (is_strict a); simpl; intuition (try discriminate; lra). }
  assert (sums : forall a b, atom_holds v (sum_of a b) <-> below (is_strict a || is_strict b) (low a) (high b)).
  { intros a b. unfold atom_holds, low, high; simpl. rewrite plus_IZR. destruct (_ || _); simpl; lra. }
  unfold project. rewrite inside_app. unfold inside. setoid_rewrite Forall_forall. split.
  - intros [Hn Hs].
    destruct (room_between is_strict low high (filter bounds_from_below z) (filter bounds_from_above z)) as
      (r & Hl & Hh).
    { intros a b ? ?. apply sums, Hs, in_flat_map. eauto using in_map. }
    exists r. intros a ?. apply kinds. repeat split; intros; [apply Hn|apply Hl|apply Hh]; now apply filter_In.
  - intros [r H]. split; [intros a [?%H%kinds ?]%filter_In; tauto|].
    intros c (a & [(_ & Ha & _)%H%kinds Ea]%filter_In &
      (b & <- & [(_ & _ & Hb)%H%kinds Eb]%filter_In)%in_map_iff)%in_flat_map.
    apply sums. specialize (Ha Ea). specialize (Hb Eb). destruct (is_strict a), (is_strict b); simpl in *; lra.
Qed.

(** * The quantifier

    The conjunctions of the normal form are built one constraint at a time, and lazily. So a solver drops all that start
    alike as soon as their start has no solution. *)

Definition Unsolvable z := Negation (Zone (project z)).

(** [so_far] is the start of a conjunction, and [rest] goes on from a longer start. *)
Definition Extended (z so_far : zone) (rest : zone -> formula) :=
  let so_far := z ++ so_far in Assume (project so_far) (later (rest so_far)).

Definition Never_in sigma (positive : bool) z so_far rest :=
  let z := map (substitute sigma) z in
  if positive then Extended z so_far rest else Every z (fun a => Extended [opposite a] so_far rest).

(** No value of [Spare] meets [so_far], and [f] or its negation, and what [rest] adds. *)
Fixpoint Never sigma (positive : bool) f (rest : zone -> formula) (so_far : zone) {struct f} : formula :=
  match f with
  | Zone z => Never_in sigma positive z so_far rest
  | Assume z f =>
    if positive then All [Never_in sigma false z so_far rest; Never sigma true f rest so_far]
    else Never_in sigma true z so_far (Never sigma false f rest)
  | Negation f => Never sigma (negb positive) f rest so_far
  | All fs =>
    if positive then fold_right (fun f rest => Never sigma true f rest) rest fs so_far
    else All (map (fun f => Never sigma false f rest so_far) fs)
  | Let x y z f => Never (extend sigma x y z) positive f rest so_far
  | Later f => Never sigma positive (f tt) rest so_far
  | Named _ f => Never sigma positive f rest so_far
  end.

Definition For_every_spare f := Never [] false f Unsolvable [].

Section Quantifier.
Variable v : valuation.

(** [rest so_far] says that no value of [Spare] meets both [so_far] and [P]. *)
Definition excludes (rest : zone -> formula) (P : valuation -> Prop) := forall so_far,
  is_true v (rest so_far) <-> forall r, inside (override Spare r v) so_far -> ~ P (override Spare r v).

Lemma excludes_iff rest (P Q : valuation -> Prop) : excludes rest P -> (forall w, P w <-> Q w) -> excludes rest Q.
Proof. intros H E so_far. rewrite (H so_far). now setoid_rewrite E. Qed.

Lemma excludes_both rest rest' P Q : excludes rest P -> excludes rest' Q ->
  excludes (fun so_far => All [rest so_far; rest' so_far]) (fun w => P w \/ Q w).
Proof.
  intros H H' so_far. cbn [is_true fold_right]. rewrite (H so_far), (H' so_far).
  split; [intros (Hp & Hq & _) r ? []; [eapply Hp|eapply Hq]; eauto|].
  intros Hn. repeat split; intros r ?%Hn; tauto.
Qed.

Lemma extended_excludes z rest P :
  excludes rest P -> excludes (fun so_far => Extended z so_far rest) (fun w => inside w z /\ P w).
Proof.
  intros H so_far. unfold Extended, once. cbn [is_true]. rewrite project_exact, (H (z ++ so_far)).
  setoid_rewrite inside_app. split; [intros Hn r ? []; eapply Hn; eauto|intros Hn _ r [? ?%Hn]; tauto].
Qed.

Lemma never_in_excludes sigma positive z rest P : excludes rest P ->
  excludes (fun so_far => Never_in sigma positive z so_far rest)
    (fun w => signed positive (inside (under sigma w) z) /\ P w).
Proof.
  intros H. destruct positive; unfold Never_in.
  - eapply excludes_iff; [apply extended_excludes, H|]. intros w. simpl. now rewrite substitute_inside.
  - intros so_far. rewrite every_true. simpl signed. setoid_rewrite <- substitute_inside. split.
    + intros Hn r Hr [Hz ?]. apply Hz, Forall_forall. intros a Ha%Hn. apply NNPP. intros ?%opposite_holds.
      apply (proj1 (extended_excludes _ _ _ H so_far) Ha r Hr). split; [now constructor|easy].
    + intros Hn a Ha. apply (extended_excludes _ _ _ H). intros r Hr [Ho%Forall_inv%opposite_holds ?].
      apply (Hn r Hr). split; [|easy]. intros Hz. eapply Ho, Forall_forall; eauto.
Qed.

Lemma never_excludes f : forall sigma positive rest P, excludes rest P ->
  excludes (Never sigma positive f rest) (fun w => signed positive (is_true (under sigma w) f) /\ P w).
Proof.
  induction f as [z|z f IH|f IH| |f fs IH IHs|x y z f IH|f IH|o f IH] using formula_induction;
    intros sigma positive rest P H.
  - exact (never_in_excludes _ _ _ _ _ H).
  - destruct positive; eapply excludes_iff.
    + exact (excludes_both _ _ _ _ (never_in_excludes sigma false z _ _ H) (IH sigma true _ _ H)).
    + intros w. simpl. tauto.
    + exact (never_in_excludes sigma true z _ _ (IH sigma false _ _ H)).
    + intros w. simpl. tauto.
  - eapply excludes_iff; [exact (IH sigma (negb positive) _ _ H)|]. intros w. destruct positive; simpl; tauto.
  - destruct positive; [eapply excludes_iff; [exact H|]|]; intros w; simpl; tauto.
  - destruct positive; eapply excludes_iff.
    + exact (IH sigma true _ _ (IHs sigma true _ _ H)).
    + intros w. simpl. tauto.
    + intros so_far. assert (E := excludes_both _ _ _ _ (IH sigma false _ _ H) (IHs sigma false _ _ H) so_far).
      etransitivity; [|exact E]. simpl. tauto.
    + intros w. simpl. tauto.
  - eapply excludes_iff; [exact (IH (extend sigma x y z) positive _ _ H)|]. intros w. simpl. now rewrite under_extend.
  - exact (IH _ _ _ _ H).
  - exact (IH _ _ _ _ H).
Qed.

Theorem for_every_spare_true f : is_true v (For_every_spare f) <-> forall r, is_true (override Spare r v) f.
Proof.
  assert (H : excludes Unsolvable (fun _ => True)).
  { intros z. simpl. rewrite project_exact. split; [eauto|intros Hn [r ?%Hn]; tauto]. }
  unfold For_every_spare. rewrite (never_excludes f [] false _ _ H []).
  split; intros Hn r; specialize (Hn r); simpl in *; rewrite under_nothing, ?inside_nil in *; tauto.
Qed.

End Quantifier.
