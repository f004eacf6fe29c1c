(** What a check returns. *)

From Coq Require Export Bool List.
From Coq Require String.
Export String.StringSyntax.
Import ListNotations.
Delimit Scope string_scope with string.
Bind Scope string_scope with String.string.

(** An obligation has its name in docs/certificate.md. [places] leads to it, as in invariant 0, state 7. *)
Inductive result := Accepted | Rejected (obligation : String.string) (places : list (String.string * nat)).

Definition require (obligation : String.string) (is_met : bool) := if is_met then Accepted else Rejected obligation [].

Notation "first >> rest" := (match first with Accepted => rest | Rejected o ps => Rejected o ps end)
  (at level 62, right associativity, only parsing).

Fixpoint check_from {A} (what : String.string) (check : A -> result) (number : nat) (items : list A) :=
  match items with
  | [] => Accepted
  | item :: items =>
    match check item with
    | Accepted => check_from what check (S number) items
    | Rejected obligation places => Rejected obligation ((what, number) :: places)
    end
  end.

(** [what] is the word for one of the items. *)
Definition check_each {A} what (check : A -> result) := check_from what check 0.

Lemma require_accepted obligation b : require obligation b = Accepted <-> b = true.
Proof. now destruct b. Qed.

Lemma both_accepted first rest : (first >> rest) = Accepted <-> first = Accepted /\ rest = Accepted.
Proof. now destruct first. Qed.

Lemma each_accepted {A} what (check : A -> result) items :
  check_each what check items = Accepted -> forall item, In item items -> check item = Accepted.
Proof.
  unfold check_each. generalize 0. induction items as [|a items IH]; simpl; [easy|]. intros number.
  destruct (check a) eqn:E; [|easy]. intros H item [<-|]; eauto.
Qed.

(** Takes apart each hypothesis that a sequence of checks is accepted. *)
Ltac accepted := repeat match goal with
  | H : require _ _ = Accepted |- _ => apply require_accepted in H
  | H : (_ >> _) = Accepted |- _ => apply both_accepted in H; destruct H
  end.
