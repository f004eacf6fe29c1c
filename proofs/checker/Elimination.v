(** Eliminates a quantifier over [Spare], by the disjunctive normal form and Fourier and Motzkin's method. *)

From Ttsb Require Export Formula.

(** * Disjunctive normal form *)

Definition in_some v (zones : list zone) := Exists (inside v) zones.

Definition intersections (ys zs : list zone) := flat_map (fun y => map (app y) zs) ys.

Lemma in_intersections v ys zs : in_some v (intersections ys zs) <-> in_some v ys /\ in_some v zs.
Proof.
  unfold in_some, intersections. rewrite !Exists_exists. split.
  - intros (x & (y & ? & (z & <- & ?)%in_map_iff)%in_flat_map & []%inside_app). split; eauto.
  - intros [(y & ? & ?) (z & ? & ?)]. exists (y ++ z). rewrite in_flat_map, inside_app. split; eauto using in_map.
Qed.

Definition zones_of_zone sigma (positive : bool) z :=
  let z := map (substitute sigma) z in if positive then [z] else map (fun a => [opposite a]) z.

Definition combined (positive : bool) ys zs := if positive then intersections ys zs else ys ++ zs.

Fixpoint zones_of sigma (positive : bool) f :=
  match f with
  | Zone z => zones_of_zone sigma positive z
  | Assume z f => combined (negb positive) (zones_of_zone sigma (negb positive) z) (zones_of sigma positive f)
  | Negation f => zones_of sigma (negb positive) f
  | All fs => fold_right (fun f => combined positive (zones_of sigma positive f)) (if positive then [[]] else []) fs
  | Let x y z f => zones_of (extend sigma x y z) positive f
  | Later f => zones_of sigma positive (f tt)
  | Named _ f => zones_of sigma positive f
  end.

Lemma in_zones_of_zone v sigma positive z :
  in_some v (zones_of_zone sigma positive z) <-> signed positive (inside (under sigma v) z).
Proof.
  unfold zones_of_zone, in_some. destruct positive; simpl; rewrite <- substitute_inside.
  - rewrite Exists_cons, Exists_nil. tauto.
  - induction (map (substitute sigma) z); simpl;
      rewrite ?Exists_cons, ?Exists_nil, ?inside_cons, ?inside_nil, ?opposite_holds; tauto.
Qed.

Lemma in_combined v positive ys zs :
  in_some v (combined positive ys zs) <->
  if positive then in_some v ys /\ in_some v zs else in_some v ys \/ in_some v zs.
Proof. destruct positive; [apply in_intersections|apply Exists_app]. Qed.

Lemma in_zones_of v f : forall sigma positive,
  in_some v (zones_of sigma positive f) <-> signed positive (is_true (under sigma v) f).
Proof.
  induction f as [z|z f IH|f IH| |f fs IH IHs|x y z f IH|f IH|o f IH] using formula_induction; intros sigma positive.
  - apply in_zones_of_zone.
  - cbn [zones_of]. rewrite in_combined.
    destruct positive; simpl negb; cbv iota; rewrite in_zones_of_zone, IH; simpl; tauto.
  - simpl. rewrite IH. destruct positive; simpl; tauto.
  - unfold in_some. destruct positive; simpl; rewrite ?Exists_cons, Exists_nil, ?inside_nil; tauto.
  - change (zones_of sigma positive (All (f :: fs)))
      with (combined positive (zones_of sigma positive f) (zones_of sigma positive (All fs))).
    rewrite in_combined. destruct positive; rewrite IH, IHs; simpl; tauto.
  - simpl. now rewrite IH, under_extend.
  - apply IH.
  - apply IH.
Qed.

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

(** * The quantifier *)

Definition For_every_spare f := Every (zones_of [] false f) (fun z => Negation (Zone (project z))).

Theorem for_every_spare_true v f : is_true v (For_every_spare f) <-> forall r, is_true (override Spare r v) f.
Proof.
  assert (H : forall w, in_some w (zones_of [] false f) <-> ~ is_true w f).
  { intros w. now rewrite in_zones_of, under_nothing. }
  unfold in_some in H. setoid_rewrite Exists_exists in H. unfold For_every_spare. rewrite every_true. simpl.
  setoid_rewrite project_exact. split.
  - intros Hz r. apply NNPP. intros (z & ? & ?)%H. eapply Hz; eauto.
  - intros Hf z ? [r ?]. eapply H, Hf; eauto.
Qed.
