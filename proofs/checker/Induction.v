(** Induction on expressions, through their lists of operands. *)

From Ttsb Require Import Syntax.

Section Induction.
  Variable P : expr -> Prop.

  Hypothesis on_leaf : forall l, P (ELeaf l).
  Hypothesis on_element : forall a indices, Forall P indices -> P (EElement a indices).
  Hypothesis on_not : forall e, P e -> P (ENot e).
  Hypothesis on_binary : forall o a b, P a -> P b -> P (EBinary o a b).
  Hypothesis on_double : forall o p operands, Forall P operands -> P (EDouble o p operands).
  Hypothesis on_and : forall operands, Forall P operands -> P (EAnd operands).
  Hypothesis on_or : forall operands, Forall P operands -> P (EOr operands).
  Hypothesis on_sum : forall operands, Forall P operands -> P (ESum operands).
  Hypothesis on_if : forall c a b, P c -> P a -> P b -> P (EIf c a b).
  Hypothesis on_bound : forall a b is_strict limit, P a -> P b -> P limit -> P (EBound a b is_strict limit).
  Hypothesis on_deadlock : P EDeadlock.
  Hypothesis on_assign : forall place value, P place -> P value -> P (EAssign place value).
  Hypothesis on_sequence : forall items, Forall P items -> P (ESequence items).
  Hypothesis on_while : forall c body, P c -> P body -> P (EWhile c body).
  Hypothesis on_call : forall f body result, P body -> P result -> P (ECall f body result).
  Hypothesis on_return : P EReturn.
  Hypothesis on_fault : forall message, P (EFault message).

  Fixpoint expr_induction (e : expr) : P e :=
    let each := fix each (es : list expr) : Forall P es :=
      match es with
      | nil => Forall_nil P
      | cons e rest => Forall_cons e (expr_induction e) (each rest)
      end in
    match e with
    | ELeaf l => on_leaf l
    | EElement a indices => on_element a indices (each indices)
    | ENot e => on_not e (expr_induction e)
    | EBinary o a b => on_binary o a b (expr_induction a) (expr_induction b)
    | EDouble o p operands => on_double o p operands (each operands)
    | EAnd operands => on_and operands (each operands)
    | EOr operands => on_or operands (each operands)
    | ESum operands => on_sum operands (each operands)
    | EIf c a b => on_if c a b (expr_induction c) (expr_induction a) (expr_induction b)
    | EBound a b s limit => on_bound a b s limit (expr_induction a) (expr_induction b) (expr_induction limit)
    | EDeadlock => on_deadlock
    | EAssign place value => on_assign place value (expr_induction place) (expr_induction value)
    | ESequence items => on_sequence items (each items)
    | EWhile c body => on_while c body (expr_induction c) (expr_induction body)
    | ECall f body result => on_call f body result (expr_induction body) (expr_induction result)
    | EReturn => on_return
    | EFault message => on_fault message
    end.
End Induction.
