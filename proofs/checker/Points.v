(** Evaluates a formula at one valuation, whose values are multiples of [1 / scale]. *)

From Ttsb Require Export Formula.

Section Points.
Variable scale : positive.

Definition point := unknown -> Z.
Definition scaled (z : Z) := IZR z / IZR (Zpos scale).
Definition valuation_of (p : point) : valuation := fun x => scaled (p x).

Definition atom_at (p : point) a :=
  (if is_strict a then Z.ltb else Z.leb) (p (minuend a) - p (subtrahend a))%Z (bound a * Zpos scale)%Z.

Fixpoint value_at p f :=
  match f with
  | Zone z => forallb (atom_at p) z
  | Assume z f => if forallb (atom_at p) z then value_at p f else true
  | Negation f => negb (value_at p f)
  | All fs => forallb (value_at p) fs
  | Let x y z f => value_at (override x (p y + z * Zpos scale)%Z p) f
  | Later f => value_at p (f tt)
  | Named _ f => value_at p f
  end.

Lemma scale_positive : 0 < IZR (Zpos scale).
Proof. now apply IZR_lt. Qed.

Lemma scaled_shift a z : scaled (a + z * Zpos scale) = scaled a + IZR z.
Proof. unfold scaled. rewrite plus_IZR, mult_IZR. field. generalize scale_positive; lra. Qed.

Lemma scaled_minus a b : scaled (a - b) = scaled a - scaled b.
Proof. unfold scaled. rewrite minus_IZR. lra. Qed.

Lemma scaled_le a b : (a <= b)%Z <-> scaled a <= scaled b.
Proof.
  assert (H := Rinv_0_lt_compat _ scale_positive). unfold scaled, Rdiv.
  split; [intros ?%IZR_le|intros; apply le_IZR]; nra.
Qed.

Lemma atom_at_true p a : atom_at p a = true <-> atom_holds (valuation_of p) a.
Proof.
  unfold atom_at, atom_holds, valuation_of. rewrite <- scaled_minus.
  replace (IZR (bound a)) with (scaled (0 + bound a * Zpos scale)) by (rewrite scaled_shift; unfold scaled; lra).
  destruct (is_strict a); simpl; rewrite ?Z.leb_le, ?Z.ltb_lt, ?Z.lt_nge, scaled_le; lra.
Qed.

Lemma zone_at_true p z : forallb (atom_at p) z = true <-> inside (valuation_of p) z.
Proof. unfold inside. rewrite forallb_forall, Forall_forall. now setoid_rewrite atom_at_true. Qed.

Lemma valuation_override x z p : valuation_of (override x z p) = override x (scaled z) (valuation_of p).
Proof. extensionality y. unfold valuation_of, override. now destruct (unknown_eqb y x). Qed.

Theorem value_at_true f : forall p, value_at p f = true <-> is_true (valuation_of p) f.
Proof.
  induction f as [z|z f IH|f IH| |f fs IH IHs|x y z f IH|f IH|o f IH] using formula_induction; intros p; simpl in *;
    auto.
  - apply zone_at_true.
  - rewrite <- zone_at_true, <- IH. destruct (forallb _ z); now intuition.
  - rewrite <- IH. destruct (value_at p f); now intuition.
  - easy.
  - now rewrite andb_true_iff, IH, IHs.
  - now rewrite IH, valuation_override, scaled_shift.
Qed.

End Points.
