(** The operations on doubles (docs/semantics.md). *)

From Coq Require Import List ZArith.

Inductive double_operator :=
| DConvert | DSqrt | DFloor | DCeil | DTrunc | DRound | DAdd | DSubtract | DMultiply | DDivide | DFmod | DNextafter
| DEqual | DLess | DLessEqual | DLdexp | DFma.

Inductive double_part := High | Low | Integer.

(** [None] is a fault. *)
Definition double_operation (o : double_operator) (p : double_part) (words : list Z) : option Z := None.
