(** What a certificate states: a network, and claims about it (docs/certificate-3.cddl).

    A node stands here with its operands, its array or its cell in place of their indices. *)

From Ttsb Require Export Semantics Doubles.

(** The bytes of a text. No definition depends on a name. *)
Definition name := list nat.

Record range := { lower : Z; upper : Z }.

Inductive leaf :=
| LConstant (value : Z)
| LVariable (number : nat) (declared : range)
| LTemporary (number : nat) (declared : range)
| LClock (number : nat)
| LChannel (number : nat)
| LAt (process location : nat).

(** The last index runs fastest. *)
Record array := { array_name : name; dimensions : list range; elements : list leaf }.

Inductive operator :=
| Add | Subtract | Multiply | Divide | Remainder | Power | ShiftLeft | ShiftRight | Min | Max
| BitAnd | BitOr | BitXor | Equal | NotEqual | Less | LessEqual | Greater | GreaterEqual.

Inductive expr :=
| ELeaf (l : leaf)
| EElement (a : array) (indices : list expr)
| ENot (operand : expr)
| EBinary (o : operator) (left right : expr)
| EDouble (o : double_operator) (p : double_part) (operands : list expr)
| EAnd (operands : list expr)
| EOr (operands : list expr)
| ESum (operands : list expr)
| EIf (condition yes no : expr)
| EBound (left right : expr) (is_strict : bool) (limit : expr)
| EDeadlock
| EAssign (place value : expr)
| ESequence (items : list expr)
| EWhile (condition body : expr)
| ECall (function : name) (body result : expr)
| EReturn
| EFault (message : name).

Inductive direction := Sends | Receives.

Record location_syntax := { location_name : name; location_kind : kind; location_invariant : expr }.

Record edge_syntax := {
  edge_source : nat; edge_target : nat;
  edge_guard : expr; edge_sync : option (direction * expr); edge_update : expr }.

Record process_syntax := {
  process_name : name; process_level : nat; process_initial : nat;
  process_locations : list location_syntax; process_edges : list edge_syntax }.

Record channel_syntax := { channel_name : name; is_broadcast : bool; is_urgent : bool; channel_level : nat }.

Record declaration := { declared_name : name; declared_range : range; declared_initial : Z }.

(** A level is a priority. *)
Record network_syntax := {
  variable_list : list declaration; temporary_list : list declaration; clock_list : list name;
  channel_list : list channel_syntax; default_level : nat; wraps : bool;
  process_list : list process_syntax; system : list nat }.

(** Each shared variable has its written values, and each shared clock says whether it may be set. *)
Record interface_syntax := {
  interface_inputs : list nat; interface_outputs : list nat;
  interface_variables : list (nat * list range); interface_clocks : list (nat * bool) }.

Record refinement := { group : list nat; abstraction : list nat; refinement_interface : interface_syntax }.

Inductive quantifier := Always | Possibly.

Inductive statement :=
| Query (q : quantifier) (property : expr) (verdict : bool)
| Refines (r : refinement).

(** [excludes_errors] adds that the system has no run-time error. *)
Record claim := { claim_statement : statement; excludes_errors : bool }.
