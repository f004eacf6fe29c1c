(** Tests of equality on the syntax. *)

From Coq Require Import Bool.
From Ttsb Require Import Syntax Induction.

Section Lists.
Context {A : Type} (item_eqb : A -> A -> bool).

Fixpoint list_eqb xs ys :=
  match xs, ys with
  | [], [] => true
  | x :: xs, y :: ys => item_eqb x y && list_eqb xs ys
  | _, _ => false
  end.

Lemma list_eqb_sound_on xs ys :
  Forall (fun x => forall y, item_eqb x y = true -> x = y) xs -> list_eqb xs ys = true -> xs = ys.
Proof.
  intros H. revert ys. induction H; intros [|y ys]; simpl; try easy. intros []%andb_prop. f_equal; auto.
Qed.

Lemma list_eqb_sound xs ys : (forall x y, item_eqb x y = true -> x = y) -> list_eqb xs ys = true -> xs = ys.
Proof. intros H. apply list_eqb_sound_on, Forall_forall. auto. Qed.

End Lists.

Scheme Equality for operator.
Scheme Equality for double_operator.
Scheme Equality for double_part.

Definition numbers_eqb := list_eqb Nat.eqb.

Definition range_eqb a b := Z.eqb (lower a) (lower b) && Z.eqb (upper a) (upper b).

Definition leaf_eqb a b :=
  match a, b with
  | LConstant y, LConstant z => Z.eqb y z
  | LVariable x r, LVariable y s | LTemporary x r, LTemporary y s => Nat.eqb x y && range_eqb r s
  | LClock x, LClock y | LChannel x, LChannel y => Nat.eqb x y
  | LAt p l, LAt q m => Nat.eqb p q && Nat.eqb l m
  | _, _ => false
  end.

Definition array_eqb a b :=
  numbers_eqb (array_name a) (array_name b) && list_eqb range_eqb (dimensions a) (dimensions b)
  && list_eqb leaf_eqb (elements a) (elements b).

Fixpoint expr_eqb a b :=
  match a, b with
  | ELeaf l, ELeaf m => leaf_eqb l m
  | EElement a es, EElement b fs => list_eqb expr_eqb es fs && array_eqb a b
  | ENot a, ENot b => expr_eqb a b
  | EBinary o a1 a2, EBinary p b1 b2 => operator_beq o p && expr_eqb a1 b1 && expr_eqb a2 b2
  | EDouble o part es, EDouble p part' fs =>
    double_operator_beq o p && double_part_beq part part' && list_eqb expr_eqb es fs
  | EAnd es, EAnd fs | EOr es, EOr fs | ESum es, ESum fs | ESequence es, ESequence fs => list_eqb expr_eqb es fs
  | EIf a1 a2 a3, EIf b1 b2 b3 => expr_eqb a1 b1 && expr_eqb a2 b2 && expr_eqb a3 b3
  | EBound a1 a2 s a3, EBound b1 b2 t b3 => eqb s t && expr_eqb a1 b1 && expr_eqb a2 b2 && expr_eqb a3 b3
  | EDeadlock, EDeadlock | EReturn, EReturn => true
  | EAssign a1 a2, EAssign b1 b2 | EWhile a1 a2, EWhile b1 b2 => expr_eqb a1 b1 && expr_eqb a2 b2
  | ECall f a1 a2, ECall g b1 b2 => numbers_eqb f g && expr_eqb a1 b1 && expr_eqb a2 b2
  | EFault m, EFault n => numbers_eqb m n
  | _, _ => false
  end.

Definition interface_eqb a b :=
  numbers_eqb (interface_inputs a) (interface_inputs b) && numbers_eqb (interface_outputs a) (interface_outputs b)
  && list_eqb (fun '(x, rs) '(y, ss) => Nat.eqb x y && list_eqb range_eqb rs ss)
       (interface_variables a) (interface_variables b)
  && list_eqb (fun '(x, s) '(y, t) => Nat.eqb x y && eqb s t) (interface_clocks a) (interface_clocks b).

Definition refinement_eqb a b :=
  numbers_eqb (group a) (group b) && numbers_eqb (abstraction a) (abstraction b)
  && interface_eqb (refinement_interface a) (refinement_interface b).

Local Hint Extern 1 (@eq nat _ _) => apply Nat.eqb_eq : equality.
Local Hint Extern 1 (@eq Z _ _) => apply Z.eqb_eq : equality.
Local Hint Resolve eqb_prop internal_operator_dec_bl internal_double_operator_dec_bl internal_double_part_dec_bl
  : equality.

(** Proves two terms equal from a conjunction of tests on their fields. *)
Local Ltac by_fields :=
  simpl; intros; try easy; repeat match goal with H : _ && _ = true |- _ => apply andb_prop in H as [] end;
  f_equal; eauto with equality.

Lemma numbers_eqb_sound a b : numbers_eqb a b = true -> a = b.
Proof. apply list_eqb_sound, Nat.eqb_eq. Qed.

Lemma range_eqb_sound a b : range_eqb a b = true -> a = b.
Proof. destruct a, b. unfold range_eqb. by_fields. Qed.

Local Hint Resolve numbers_eqb_sound range_eqb_sound : equality.

Lemma leaf_eqb_sound a b : leaf_eqb a b = true -> a = b.
Proof. destruct a, b; by_fields. Qed.

Lemma array_eqb_sound a b : array_eqb a b = true -> a = b.
Proof. destruct a, b. unfold array_eqb. by_fields; eauto using list_eqb_sound, range_eqb_sound, leaf_eqb_sound. Qed.

Local Hint Resolve leaf_eqb_sound array_eqb_sound list_eqb_sound_on : equality.

Theorem expr_eqb_sound a b : expr_eqb a b = true -> a = b.
Proof. revert b. induction a using expr_induction; intros []; by_fields. Qed.

Lemma interface_eqb_sound a b : interface_eqb a b = true -> a = b.
Proof.
  destruct a, b. unfold interface_eqb. by_fields; (eapply list_eqb_sound; [|eassumption]); intros [] []; by_fields.
  eauto using list_eqb_sound, range_eqb_sound.
Qed.

Theorem refinement_eqb_sound a b : refinement_eqb a b = true -> a = b.
Proof. destruct a, b. unfold refinement_eqb. by_fields. now apply interface_eqb_sound. Qed.
