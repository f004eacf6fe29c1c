(** Finite sets as ascending lists. The order only keeps them short: no lemma depends on it. *)

From Coq Require Import Bool.
From Ttsb Require Import Refinement.

Class ordered A := { same : A -> A -> bool; before : A -> A -> bool; same_eq : forall a b, same a b = true <-> a = b }.

#[global] Instance ordered_nat : ordered nat := {| same := Nat.eqb; before := Nat.ltb; same_eq := Nat.eqb_eq |}.

#[global, refine] Instance ordered_cell : ordered cell := {|
  same c d := match c, d with Place x, Place y | Var x, Var y | Clock x, Clock y => Nat.eqb x y | _, _ => false end;
  before c d :=
    match c, d with
    | Place x, Place y | Var x, Var y | Clock x, Clock y => Nat.ltb x y
    | Place _, _ | _, Clock _ => true
    | _, _ => false
    end |}.
Proof. intros [] []; rewrite ?Nat.eqb_eq; split; congruence. Defined.

Section Sets.
Context {A} {order : ordered A}.

Definition is_in (a : A) := existsb (same a).

Lemma is_in_true a l : is_in a l = true <-> In a l.
Proof.
  unfold is_in. rewrite existsb_exists. split; [now intros (b & ? & ->%same_eq)|]. exists a. now rewrite same_eq.
Qed.

Lemma is_in_false a l : negb (is_in a l) = true <-> ~ In a l.
Proof. now rewrite negb_true_iff, <- is_in_true, not_true_iff_false. Qed.

(** Whether all that is in both lists passes the test. *)
Definition all_common (test : A -> bool) l l' := forallb (fun a => test a || negb (is_in a l')) l.

Lemma all_common_true test l l' a : all_common test l l' = true -> In a l -> In a l' -> test a = true.
Proof.
  unfold all_common. rewrite forallb_forall. now intros H [|?%is_in_false]%H%orb_true_iff.
Qed.

Fixpoint union (l : list A) :=
  match l with
  | [] => fun l' => l'
  | a :: rest =>
    fix with_l l' :=
      match l' with
      | [] => l
      | b :: rest' =>
        if same a b then a :: union rest rest' else if before a b then a :: union rest l' else b :: with_l rest'
      end
  end.

Lemma in_union c l l' : In c (union l l') <-> In c l \/ In c l'.
Proof.
  revert l'. induction l as [|a l IH]; [simpl; tauto|]. induction l' as [|b l' IH']; simpl in *; [tauto|].
  destruct (same a b) eqn:E; [apply same_eq in E as ->|destruct (before a b)]; simpl; rewrite ?IH, ?IH'; simpl; tauto.
Qed.

Definition union_map {B} (f : B -> list A) items := fold_left (fun set b => union (f b) set) (rev' items) [].

Lemma in_union_map {B} (f : B -> list A) items a : In a (union_map f items) <-> exists b, In b items /\ In a (f b).
Proof.
  unfold union_map, rev'. rewrite <- rev_alt, <- fold_left_rev_right, rev_involutive, <- in_flat_map.
  induction items as [|b items IH]; simpl; [easy|]. now rewrite in_union, in_app_iff, IH.
Qed.

Fixpoint is_distinct (l : list A) := match l with [] => true | a :: l => negb (is_in a l) && is_distinct l end.

Lemma is_distinct_true l : is_distinct l = true -> NoDup l.
Proof. induction l; simpl; [constructor|]. intros [?%is_in_false ?]%andb_true_iff. constructor; auto. Qed.

End Sets.
