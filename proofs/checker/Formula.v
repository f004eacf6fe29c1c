(** Formulas over difference constraints, in which the obligations are stated.

    In this folder, a function whose name has a capital builds a formula. Its lemma says when that is true. *)

From Ttsb Require Export Facts Evidence Result Sharing.

Definition unknown_eqb x y :=
  match x, y with
  | Origin, Origin | Spare, Spare => true
  | Of Left c, Of Left d | Of Right c, Of Right d => Nat.eqb c d
  | _, _ => false
  end.

Lemma unknown_eqb_spec x y : reflect (x = y) (unknown_eqb x y).
Proof.
  destruct x as [| |[] c], y as [| |[] d]; simpl; try (now constructor);
    destruct (Nat.eqb_spec c d); constructor; congruence.
Qed.

Definition valuation := unknown -> R.

Definition override {A} x (a : A) (v : unknown -> A) := fun y => if unknown_eqb y x then a else v y.

Definition below (strictly : bool) a b := if strictly then a < b else a <= b.
Definition atom_holds (v : valuation) a := below (is_strict a) (v (minuend a) - v (subtrahend a)) (IZR (bound a)).
Definition inside v : zone -> Prop := Forall (atom_holds v).

Definition opposite a := Build_atom (subtrahend a) (minuend a) (negb (is_strict a)) (- bound a).

Lemma opposite_holds v a : atom_holds v (opposite a) <-> ~ atom_holds v a.
Proof. unfold atom_holds; simpl. rewrite opp_IZR. destruct (is_strict a); simpl; lra. Qed.

Lemma inside_cons v a z : inside v (a :: z) <-> atom_holds v a /\ inside v z.
Proof. apply Forall_cons_iff. Qed.

Lemma inside_nil v : inside v [] <-> True.
Proof. split; constructor. Qed.

Lemma inside_app v y z : inside v (y ++ z) <-> inside v y /\ inside v z.
Proof. apply Forall_app. Qed.

(** [Let x y z f] is [f] after [x := y + z]. A formula under [Later] is built only if it is needed. *)
Inductive formula :=
| Zone (z : zone)
| Assume (z : zone) (f : formula)
| Negation (f : formula)
| All (fs : list formula)
| Let (x y : unknown) (z : Z) (f : formula)
| Later (f : unit -> formula)
| Named (obligation : String.string) (f : formula).

Fixpoint is_true v f :=
  match f with
  | Zone z => inside v z
  | Assume z f => inside v z -> is_true v f
  | Negation f => ~ is_true v f
  | All fs => fold_right (fun f rest => is_true v f /\ rest) True fs
  | Let x y z f => is_true (override x (v y + IZR z) v) f
  | Later f => is_true v (f tt)
  | Named _ f => is_true v f
  end.

Notation later f := (Later (once (fun _ => f))).

Lemma formula_induction (P : formula -> Prop) :
  (forall z, P (Zone z)) -> (forall z f, P f -> P (Assume z f)) -> (forall f, P f -> P (Negation f)) ->
  P (All []) -> (forall f fs, P f -> P (All fs) -> P (All (f :: fs))) ->
  (forall x y z f, P f -> P (Let x y z f)) -> (forall f, P (f tt) -> P (Later f)) ->
  (forall o f, P f -> P (Named o f)) -> forall f, P f.
Proof.
  intros H1 H2 H3 H4 H5 H6 H7 H8. fix IH 1.
  intros [| | |fs| | |]; [apply H1|apply H2, IH|apply H3, IH| |apply H6, IH|apply H7, IH|apply H8, IH].
  induction fs; [exact H4|now apply H5; [apply IH|]].
Qed.

(** * Derived forms *)

Definition Truth (b : bool) := if b then All [] else Negation (All []).
Definition Every {A} (items : list A) (f : A -> formula) := All (map f items).
Definition Either f g := Negation (All [Negation f; Negation g]).
Definition When (b : bool) f := if b then f else All [].

(** Where the valuation is outside the zone, [f]. The cases are disjoint. *)
Fixpoint Unless z f :=
  match z with [] => All [] | a :: z => All [Assume [opposite a] f; Assume [a] (Unless z f)] end.

Lemma truth_true v b : is_true v (Truth b) <-> b = true.
Proof. destruct b; simpl; now intuition. Qed.

Lemma every_true {A} v (items : list A) f : is_true v (Every items f) <-> forall a, In a items -> is_true v (f a).
Proof. rewrite <- Forall_forall. induction items; simpl in *; [now split|]. rewrite Forall_cons_iff. tauto. Qed.

Lemma either_true v f g : is_true v (Either f g) <-> is_true v f \/ is_true v g.
Proof. simpl. tauto. Qed.

Lemma when_true v b f : is_true v (When b f) <-> (b = true -> is_true v f).
Proof. destruct b; simpl; now intuition. Qed.

Lemma unless_true v z f : is_true v (Unless z f) <-> (~ inside v z -> is_true v f).
Proof.
  induction z as [|a z IH]; simpl; rewrite ?inside_cons, inside_nil, ?opposite_holds, ?IH; tauto.
Qed.

Arguments Truth : simpl never.
Arguments Every : simpl never.
Arguments Either : simpl never.
Arguments When : simpl never.

(** * Substitutions

    A substitution keeps the [Let]s that have been passed. *)

Definition substitution := list (unknown * (unknown * Z)).

Fixpoint resolve (sigma : substitution) x :=
  match sigma with [] => (x, 0%Z) | (y, term) :: sigma => if unknown_eqb x y then term else resolve sigma x end.

Definition extend sigma x y z : substitution :=
  let (base, offset) := resolve sigma y in (x, (base, offset + z)%Z) :: sigma.

Definition substitute sigma a :=
  let (x, i) := resolve sigma (minuend a) in
  let (y, j) := resolve sigma (subtrahend a) in Build_atom x y (is_strict a) (bound a - i + j).

Definition under sigma (v : valuation) : valuation := fun x => v (fst (resolve sigma x)) + IZR (snd (resolve sigma x)).

Lemma under_nothing v : under [] v = v.
Proof. extensionality x. unfold under; simpl. lra. Qed.

Lemma under_extend sigma x y z v : under (extend sigma x y z) v = override x (under sigma v y + IZR z) (under sigma v).
Proof.
  extensionality u. unfold under, extend, override. destruct (resolve sigma y); simpl.
  destruct (unknown_eqb u x); simpl; [rewrite plus_IZR; lra|easy].
Qed.

Lemma substitute_holds sigma v a : atom_holds v (substitute sigma a) <-> atom_holds (under sigma v) a.
Proof.
  unfold atom_holds, substitute, under. destruct (resolve sigma (minuend a)), (resolve sigma (subtrahend a)); simpl.
  rewrite plus_IZR, minus_IZR. destruct (is_strict a); simpl; lra.
Qed.

Lemma substitute_inside sigma v z : inside v (map (substitute sigma) z) <-> inside (under sigma v) z.
Proof. induction z; simpl; rewrite ?inside_nil, ?inside_cons, ?substitute_holds; tauto. Qed.

(** [P], or its negation. *)
Definition signed (positive : bool) (P : Prop) := if positive then P else ~ P.
