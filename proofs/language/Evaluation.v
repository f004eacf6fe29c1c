(** The evaluation of expressions (docs/semantics.md).

    One of the wrong sort has a value here too, which the manual does not describe. The printer refuses those that
    would mislead: see [sort] in program/print.ml. *)

From Coq Require Import Bool Zpow_facts ClassicalDedekindReals.
From Ttsb Require Export Syntax.
Local Open Scope Z_scope.

(** * Integers *)

Definition contains r z := (lower r <=? z) && (z <=? upper r).
Definition nearest r z := Z.max (lower r) (Z.min z (upper r)).
Definition int32 := {| lower := -2147483648; upper := 2147483647 |}.

(** An exact result as a value. [None] is a fault. *)
Definition narrow (wrapping : bool) z :=
  if contains int32 z then Some z
  else if wrapping then Some ((z + 2147483648) mod 4294967296 - 2147483648) else None.

(** A large exponent overflows as a small one of the same parity does. *)
Definition power (wrapping : bool) a b :=
  if wrapping then Zpow_mod a b 4294967296 else a ^ (if b <? 64 then b else 64 + b mod 2).

Definition exact_result wrapping o a b :=
  let is_count := (0 <=? b) && (b <=? 31) in
  match o with
  | Add => Some (a + b)
  | Subtract => Some (a - b)
  | Multiply => Some (a * b)
  | Divide => if b =? 0 then None else Some (Z.quot a b)
  | Remainder => if b =? 0 then None else Some (Z.rem a b)
  | Power => if b <? 0 then None else Some (power wrapping a b)
  | ShiftLeft => if is_count then Some (Z.shiftl a b) else None
  | ShiftRight => if is_count then Some (Z.shiftr a b) else None
  | Min => Some (Z.min a b)
  | Max => Some (Z.max a b)
  | BitAnd => Some (Z.land a b)
  | BitOr => Some (Z.lor a b)
  | BitXor => Some (Z.lxor a b)
  | Equal => Some (Z.b2z (a =? b))
  | NotEqual => Some (Z.b2z (negb (a =? b)))
  | Less => Some (Z.b2z (a <? b))
  | LessEqual => Some (Z.b2z (a <=? b))
  | Greater => Some (Z.b2z (b <? a))
  | GreaterEqual => Some (Z.b2z (b <=? a))
  end.

(** * Computations *)

Fixpoint lookup {A} (x : nat) (table : list (nat * A)) :=
  match table with [] => None | (y, a) :: rest => if Nat.eqb x y then Some a else lookup x rest end.

Definition lookup_or {A} (default : A) x table := match lookup x table with Some a => a | None => default end.
Definition store {A} x (a : A) table := (x, a) :: filter (fun entry => negb (Nat.eqb x (fst entry))) table.

(** What an evaluation has assigned so far, and the clock constraints that it has met. *)
Record memory := Memory {
  new_variables : list (nat * Z); new_temporaries : list (nat * Z); new_clocks : list (nat * Z);
  met_constraints : list constraint }.

Definition blank := Memory [] [] [] [].

Inductive outcome A := Done (a : A) (m : memory) | Returned (m : memory) | Faulted (m : memory).
Arguments Done {A}. Arguments Returned {A}. Arguments Faulted {A}.

Definition computation A := memory -> outcome A.

Definition yield {A} (a : A) : computation A := fun m => Done a m.
Definition or_fault {A} (a : option A) : computation A :=
  fun m => match a with Some a => Done a m | None => Faulted m end.

Definition bind {A B} (first : computation A) (rest : A -> computation B) : computation B := fun m =>
  match first m with Done a m => rest a m | Returned m => Returned m | Faulted m => Faulted m end.

Notation "a <- first ;; rest" := (bind first (fun a => rest)) (at level 61, first at next level, right associativity).

(** * Loops

    A round yields whether the loop has ended. *)

(** At most [2 ^ n] rounds. *)
Fixpoint rounds (round : computation bool) n :=
  match n with O => round | S n => ended <- rounds round n ;; if ended then yield true else rounds round n end.

Definition goes_on (o : outcome bool) := match o with Done false _ => true | _ => false end.

(** As many rounds as it takes, and a fault if no number is enough. No program can decide that:
    [sig_forall_dec] is an axiom of Coq's reals. *)
Definition all_rounds round : computation bool := fun m =>
  match sig_forall_dec (fun n => goes_on (rounds round n m) = true) (fun n => bool_dec _ _) with
  | inleft (exist _ n _) => rounds round n m
  | inright _ => Faulted m
  end.

(** This is [all_rounds], of which a program can run the first part. *)
Definition loop round := ended <- rounds round 24 ;; if ended then yield true else all_rounds round.

(** * Operands *)

Section Operands.
Variable value : expr -> computation Z.

Fixpoint values_of es :=
  match es with [] => yield [] | e :: es => z <- value e ;; zs <- values_of es ;; yield (z :: zs) end.

(** An [or] if true decides it, and an [and] if false does. *)
Fixpoint junction (deciding : bool) es :=
  match es with
  | [] => yield (Z.b2z (negb deciding))
  | e :: es =>
    z <- value e ;;
    if eqb (z =? 0) deciding then junction deciding es (* it does not decide *) else yield (Z.b2z deciding)
  end.

Fixpoint offset_of indices (ranges : list range) (so_far : Z) :=
  match indices, ranges with
  | e :: indices, r :: ranges =>
    z <- value e ;;
    if contains r z then offset_of indices ranges (so_far * (upper r - lower r + 1) + (z - lower r)) else or_fault None
  | _, _ => yield so_far
  end.

Definition element a indices :=
  offset <- offset_of indices (dimensions a) 0 ;; or_fault (nth_error (elements a) (Z.to_nat offset)).

Definition leaf_of e :=
  match e with ELeaf l => yield l | EElement a indices => element a indices | _ => or_fault None end.

Definition clock_of e :=
  l <- leaf_of e ;; match l with LClock O => yield None | LClock x => yield (Some x) | _ => or_fault None end.

Definition constraint_of left right is_strict limit :=
  x <- clock_of left ;; y <- clock_of right ;; z <- value limit ;; yield (Build_constraint x y is_strict z).

End Operands.

(** * Data, guards, invariants and updates *)

Definition assign l z : computation Z := fun '(Memory vs ts cs ks as m) =>
  match l with
  | LVariable x r => if contains r z then Done z (Memory (store x z vs) ts cs ks) else Faulted m
  | LTemporary x r => if contains r z then Done z (Memory vs (store x z ts) cs ks) else Faulted m
  | LClock x => if 0 <=? z then Done z (Memory vs ts (store x z cs) ks) else Faulted m
  | _ => Faulted m
  end.

(** A clock constraint of a guard or an invariant is noted, and counts as true. *)
Definition note k : computation Z := fun '(Memory vs ts cs ks) => Done 1 (Memory vs ts cs (k :: ks)).

Definition call (body : computation Z) : computation Z := fun m =>
  match body m with Returned m => Done 0 m | other => other end.

Section Evaluation.
Variables (wrapping : bool) (locations : nat -> nat) (current : variables).

Definition read l : computation Z := fun m =>
  match l with
  | LConstant z => Done z m
  | LVariable x r => Done (nearest r (lookup_or (current x) x (new_variables m))) m
  | LTemporary x r => Done (match lookup x (new_temporaries m) with Some z => nearest r z | None => 0 end) m
  | LAt p l => Done (Z.b2z (Nat.eqb (locations p) l)) m
  | LClock _ | LChannel _ => Faulted m
  end.

Fixpoint evaluate e : computation Z :=
  match e with
  | ELeaf l => read l
  | EElement a indices => l <- element evaluate a indices ;; read l
  | ENot e => z <- evaluate e ;; yield (Z.b2z (z =? 0))
  | EBinary o l r =>
    a <- evaluate l ;; b <- evaluate r ;; z <- or_fault (exact_result wrapping o a b) ;; or_fault (narrow wrapping z)
  | EDouble o part es => words <- values_of evaluate es ;; or_fault (double_operation o part words)
  | EAnd es => junction evaluate false es
  | EOr es => junction evaluate true es
  | ESum es => zs <- values_of evaluate es ;; or_fault (narrow wrapping (fold_right Z.add 0 zs))
  | EIf condition yes no => z <- evaluate condition ;; if z =? 0 then evaluate no else evaluate yes
  | EBound l r is_strict limit => k <- constraint_of evaluate l r is_strict limit ;; note k
  | EAssign place e => l <- leaf_of evaluate place ;; z <- evaluate e ;; assign l z
  | ESequence es => zs <- values_of evaluate es ;; yield (last zs 0)
  | EWhile condition body =>
    _ <- loop (z <- evaluate condition ;; if z =? 0 then yield true else _ <- evaluate body ;; yield false) ;; yield 0
  | ECall _ body result => _ <- call (evaluate body) ;; evaluate result
  | EReturn => fun m => Returned m
  | EFault _ | EDeadlock => or_fault None
  end.

(** * Properties *)

(** What is left of a property in a discrete state. *)
Inductive condition :=
| CTruth (b : bool) | CBound (k : constraint) | CDeadlock | CNot (c : condition)
| CAnd (first second : condition) | COr (first second : condition).

Fixpoint is_data e :=
  match e with
  | EBound _ _ _ _ | EDeadlock => false
  | ENot e => is_data e
  | EAnd es | EOr es => forallb is_data es
  | EIf _ yes no => is_data yes && is_data no
  | _ => true
  end.

Section Connective.
Variables (reduce : expr -> computation condition) (deciding : bool).

(** Each operand starts with blank temporaries, and only data ends the evaluation. After another operand that
    decides, the rest are evaluated for their faults. *)
Fixpoint connective es :=
  match es with
  | [] => yield (CTruth (negb deciding))
  | e :: es =>
    c <- (fun _ => reduce e blank) ;;
    match c with
    | CTruth b =>
      if xorb b deciding then connective es (* it does not decide *)
      else if is_data e then yield c else _ <- connective es ;; yield c
    | _ => rest <- connective es ;; yield (if deciding then COr c rest else CAnd c rest)
    end
  end.

End Connective.

Definition truth_of e := z <- evaluate e ;; yield (CTruth (negb (z =? 0))).

Fixpoint reduce e : computation condition :=
  match e with
  | ENot e => c <- reduce e ;; yield (match c with CTruth b => CTruth (negb b) | _ => CNot c end)
  | EAnd es => connective reduce false es
  | EOr es => connective reduce true es
  | EIf condition yes no =>
    if is_data e then truth_of e else z <- evaluate condition ;; if z =? 0 then reduce no else reduce yes
  | EBound l r is_strict limit => k <- constraint_of evaluate l r is_strict limit ;; yield (CBound k)
  | EDeadlock => yield CDeadlock
  | _ => truth_of e
  end.

End Evaluation.
