(** The interval and the values of an expression (docs/semantics.md, "What the syntax shows"). *)

From Coq Require Import Bool Lia.
From Ttsb Require Import Meaning DoubleRange Induction Outcomes.
Local Open Scope Z_scope.

(** * Interval arithmetic *)

Definition lies_in z r := lower r <= z <= upper r.

Lemma contains_true r z : contains r z = true <-> lies_in z r.
Proof. unfold contains. now rewrite andb_true_iff, !Z.leb_le. Qed.

Definition only z := Build_range z z.
Definition truth_values := Build_range 0 1.
Definition hull r s := Build_range (Z.min (lower r) (lower s)) (Z.max (upper r) (upper s)).
Definition intersection r s := Build_range (Z.max (lower r) (lower s)) (Z.min (upper r) (upper s)).
Definition hull_of rs := fold_right hull (hd (only 0) rs) rs.
Definition range_sum r s := Build_range (lower r + lower s) (upper r + upper s).

Definition at_ends (f : Z -> Z -> Z) r s :=
  let with_left a := hull (only (f a (lower s))) (only (f a (upper s))) in
  hull (with_left (lower r)) (with_left (upper r)).

(** An interval of the exact result, if one is known. *)
Definition exact_interval o r s :=
  match o with
  | Add => Some (range_sum r s)
  | Subtract => Some (Build_range (lower r - upper s) (upper r - lower s))
  | Multiply => Some (at_ends Z.mul r s)
  | Min => Some (Build_range (Z.min (lower r) (lower s)) (Z.min (upper r) (upper s)))
  | Max => Some (Build_range (Z.max (lower r) (lower s)) (Z.max (upper r) (upper s)))
  | Remainder =>
    if (lower s =? upper s) && (0 <? lower s)
    then Some (Build_range (if lower r <? 0 then 1 - lower s else 0) (lower s - 1)) else None
  | Divide | Power | ShiftLeft | ShiftRight | BitAnd | BitOr | BitXor => None
  | Equal | NotEqual | Less | LessEqual | Greater | GreaterEqual => Some truth_values
  end.

Definition narrowed (wrapping : bool) r :=
  if contains int32 (lower r) && contains int32 (upper r) then r
  else if wrapping then int32 else Build_range (nearest int32 (lower r)) (nearest int32 (upper r)).

Lemma truth_value b : lies_in (Z.b2z b) truth_values.
Proof. now destruct b. Qed.

Lemma hull_sound z r s : lies_in z r \/ lies_in z s -> lies_in z (hull r s).
Proof. unfold lies_in; simpl. lia. Qed.

Lemma hull_of_sound z r rs : In r rs -> lies_in z r -> lies_in z (hull_of rs).
Proof.
  unfold hull_of. generalize (hd (only 0) rs). induction rs; simpl; [easy|]. intros ? [->|] ?; apply hull_sound; auto.
Qed.

Lemma product_sound a b r s : lies_in a r -> lies_in b s -> lies_in (a * b) (at_ends Z.mul r s).
Proof.
  intros Ha Hb.
  assert (Hs : forall c, lies_in (c * b) (hull (only (c * lower s)) (only (c * upper s)))).
  { intros c. unfold lies_in in *; simpl. destruct (Z.le_ge_cases 0 c); nia. }
  assert (lower r * b <= a * b <= upper r * b \/ upper r * b <= a * b <= lower r * b).
  { unfold lies_in in *. destruct (Z.le_ge_cases 0 b); [left|right]; nia. }
  generalize (Hs (lower r)), (Hs (upper r)). unfold at_ends.
  generalize (hull (only (lower r * lower s)) (only (lower r * upper s))).
  generalize (hull (only (upper r * lower s)) (only (upper r * upper s))). unfold lies_in; simpl. lia.
Qed.

Lemma exact_interval_sound wrapping o a b z r s t : lies_in a r -> lies_in b s ->
  exact_result wrapping o a b = Some z -> exact_interval o r s = Some t -> lies_in z t.
Proof.
  intros Ha Hb. destruct o; cbn [exact_result exact_interval]; try discriminate;
    try (intros [= <-] [= <-]; auto using truth_value, product_sound; unfold lies_in in *; simpl; lia).
  destruct (b =? 0), (Z.eqb_spec (lower s) (upper s)), (Z.ltb_spec 0 (lower s)); try discriminate.
  cbn [andb]. intros Hz Ht. replace z with (Z.rem a b) by congruence.
  replace t with (Build_range (if lower r <? 0 then 1 - lower s else 0) (lower s - 1)) by congruence.
  unfold lies_in in *; cbn [lower upper]. generalize (Z.rem_bound_abs a b), (Z.rem_nonneg a b).
  destruct (Z.ltb_spec (lower r) 0); lia.
Qed.

Lemma narrow_int32 wrapping z v : narrow wrapping z = Some v -> lies_in v int32.
Proof.
  unfold narrow. destruct (contains int32 z) eqn:E; [intros [= <-]; now apply contains_true|].
  destruct wrapping; [intros [= <-]|easy]. generalize (Z.mod_pos_bound (z + 2147483648) 4294967296).
  unfold lies_in; simpl. lia.
Qed.

Lemma narrowed_sound wrapping z v r : lies_in z r -> narrow wrapping z = Some v -> lies_in v (narrowed wrapping r).
Proof.
  intros Hz Hv. assert (Hint := narrow_int32 _ _ _ Hv). unfold narrow, narrowed in *. destruct (_ && _) eqn:E.
  - apply andb_true_iff in E as [?%contains_true ?%contains_true].
    rewrite (proj2 (contains_true int32 z)) in Hv; [congruence|unfold lies_in in *; lia].
  - destruct wrapping; [easy|]. destruct (contains int32 z); [injection Hv as ->|easy].
    unfold lies_in, nearest in *; cbn [lower upper]. lia.
Qed.

(** * Expressions *)

Definition leaf_interval l :=
  match l with
  | LConstant z => only z
  | LVariable _ r => hull r (only (lower r))
  | LTemporary _ r => hull (hull r (only (lower r))) (only 0)
  | _ => truth_values
  end.

Section Expressions.
Variable wrapping : bool.

Fixpoint interval e :=
  match e with
  | ELeaf l => leaf_interval l
  | EElement a _ => hull_of (map leaf_interval (elements a))
  | ENot _ | EAnd _ | EOr _ => truth_values
  | EBinary o l r =>
    match exact_interval o (interval l) (interval r) with Some exact => narrowed wrapping exact | None => int32 end
  | ESum es => narrowed wrapping (fold_right range_sum (only 0) (map interval es))
  | EIf _ yes no => hull (interval yes) (interval no)
  | EAssign _ e | ECall _ _ e => interval e
  | ESequence es => last (map interval es) (only 0)
  | _ => int32
  end.

(** The values of an expression, as a union of ranges. *)
Fixpoint value_ranges e :=
  match e with
  | EElement a _ => map leaf_interval (elements a)
  | EIf _ yes no => value_ranges yes ++ value_ranges no
  | EAssign _ e | ECall _ _ e => value_ranges e
  | ESequence es => last (map value_ranges es) [only 0]
  | _ => [interval e]
  end.

Variables (locations : nat -> nat) (current : variables).
Notation value := (evaluate wrapping locations current).

Lemma leaf_interval_sound l z : may_yield (read locations current l) z -> lies_in z (leaf_interval l).
Proof.
  intros (m & m' & H). destruct l; try discriminate; injection H as <- _; try apply truth_value;
    try destruct (lookup _ _); unfold lies_in, nearest; simpl; lia.
Qed.

Lemma assign_yields l z v : may_yield (assign l z) v -> v = z.
Proof.
  intros ([] & m' & H). destruct l; simpl in H; try destruct (contains _ _); try destruct (0 <=? z); congruence.
Qed.

Lemma junction_sound deciding es z : may_yield (junction value deciding es) z -> lies_in z truth_values.
Proof.
  induction es; simpl; intros H; yielded; [|destruct (eqb _ _); yielded]; auto using truth_value.
Qed.

Lemma operands_sound {T} (R : Z -> T -> Prop) (f : expr -> T) es zs :
  Forall (fun e => forall z, may_yield (value e) z -> R z (f e)) es ->
  may_yield (values_of value es) zs -> Forall2 R zs (map f es).
Proof. intros H. revert zs. induction H; simpl; intros zs ?; yielded; auto. Qed.

Lemma last_related {S T} (R : S -> T -> Prop) l l' a b : Forall2 R l l' -> R a b -> R (last l a) (last l' b).
Proof. induction 1 as [|? ? ? ? ? []]; simpl; auto. Qed.

Lemma sum_sound zs rs : Forall2 lies_in zs rs -> lies_in (fold_right Z.add 0 zs) (fold_right range_sum (only 0) rs).
Proof. induction 1; unfold lies_in in *; simpl; lia. Qed.

Theorem interval_sound e z : may_yield (value e) z -> lies_in z (interval e).
Proof.
  revert z. induction e using expr_induction; cbn [evaluate interval]; intros z Hz; yielded;
    eauto using leaf_interval_sound, truth_value, junction_sound.
  - eapply hull_of_sound; eauto using in_map, element_in, leaf_interval_sound.
  - destruct (exact_interval _ _ _) eqn:E; eauto using narrow_int32, narrowed_sound, exact_interval_sound.
  - now apply double_operation_range in Hz.
  - eauto using narrowed_sound, sum_sound, (operands_sound lies_in).
  - apply hull_sound. destruct (_ =? 0); auto.
  - now destruct Hz as ([] & ? & [= <- _]).
  - apply assign_yields in Hz as ->. auto.
  - apply last_related; [now apply operands_sound|easy].
  - easy.
  - now destruct Hz as (? & ? & ?).
Qed.

Theorem value_ranges_sound e z : may_yield (value e) z -> Exists (lies_in z) (value_ranges e).
Proof.
  revert z. induction e using expr_induction; intros z Hz; try (now apply Exists_cons_hd, interval_sound);
    cbn [evaluate value_ranges] in *; yielded; auto.
  - apply Exists_exists. eauto 6 using in_map, element_in, leaf_interval_sound.
  - apply Exists_app. destruct (_ =? 0); auto.
  - apply assign_yields in Hz as ->. auto.
  - apply (last_related (fun z => Exists (lies_in z))); [now apply operands_sound|now left].
Qed.

End Expressions.

(** * Unions of ranges *)

(** Whether each value of [r] is in one of the ranges. The test is complete only if they ascend. *)
Fixpoint is_within_union ranges r :=
  match ranges with
  | [] => upper r <? lower r
  | s :: rest => is_within_union rest (if contains s (lower r) then Build_range (upper s + 1) (upper r) else r)
  end.

Lemma in_members_of z r : In z (members_of r) <-> lies_in z r.
Proof.
  unfold members_of, lies_in. rewrite in_map_iff. setoid_rewrite in_seq. split; [intros (i & ? & ?); lia|].
  intros. exists (Z.to_nat (z - lower r)). lia.
Qed.

Lemma is_within_union_true ranges r z : is_within_union ranges r = true -> lies_in z r -> In z (flat_map members_of ranges).
Proof.
  revert r. induction ranges as [|s rest IH]; simpl; intros r H Hz; [unfold lies_in in Hz; lia|].
  apply in_app_iff. destruct (contains s (lower r)) eqn:E; [apply contains_true in E|eauto].
  destruct (Z.le_gt_cases z (upper s)); [left; apply in_members_of|right; apply (IH _ H)];
    unfold lies_in in *; simpl; lia.
Qed.
