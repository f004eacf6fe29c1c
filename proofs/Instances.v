(** The definitions of docs/families.md: a pattern, its instances and their views. Nothing is proved here. *)

From Coq Require Cantor.
From Ttsb Require Export Facts.
Local Open Scope nat_scope.

(** * Names

    A process, variable, clock or channel [x] of the pattern is shared, or has a copy for each member [i].
    Members count from 0. Semantics.v calls things by numbers, so a name stands for its [code]. *)

Inductive name := Shared (x : nat) | Own (i x : nat).

Definition code c := Cantor.to_nat match c with Shared x => (0, x) | Own i x => (S i, x) end.
Definition decode p := match Cantor.of_nat p with (0, x) => Shared x | (S i, x) => Own i x end.
Coercion code : name >-> nat.

Definition base c := match c with Shared x | Own _ x => x end.
Definition member c := match c with Shared _ => [] | Own i _ => [i] end.

Definition everyone n := seq 0 n.

(** * The pattern *)

(** An edge. Its expressions take the size, and a list of members: [me] in a template, and then those selected.
    The costs are those of the quantifiers in the guard and channel, and in the update. *)
Record schema := {
  from : nat; to : nat; selects : nat; guard_cost : nat; update_cost : nat;
  guard_at : nat -> list nat -> convex;
  sync_at : nat -> list nat -> variables -> option label;
  update_at : nat -> list nat -> variables -> option effect }.

(** It looks at a member's location in the template [watched], or at its variable [watched].
    [cap true] is the inside cap, and [cap false] the outside cap. *)
Record tally := { of_location : bool; watched : nat; values : Z -> bool; cap : bool -> nat }.

(** The [holders] are shared variables. A literal is one that nothing assigns.
    A shared variable [x] is a counter if it has a [tally_of x]. *)
Class pattern := {
  first : Z; listed : list nat; is_template : nat -> bool;
  start : nat -> Z; starts_at_size : nat -> bool; start_location : nat -> nat;
  kind_at : nat -> nat -> kind; invariant_at : nat -> nat -> nat -> list nat -> convex; schemas : nat -> list schema;
  is_broadcast : nat -> bool; is_urgent : nat -> bool;
  holders : list nat; tallies : list tally; tally_of : nat -> option tally }.

(** * Instances *)

(** The process [who] takes the edge [rule], and selects the members [chosen]. *)
Record move := { who : name; rule : schema; chosen : list nat }.

Definition named m := member (who m) ++ chosen m.

Definition edge_at n m := {|
  source := from (rule m); target := to (rule m); guard := guard_at (rule m) n (named m);
  sync := sync_at (rule m) n (named m); update := update_at (rule m) n (named m) |}.

Fixpoint selections n k :=
  match k with 0 => [[]] | S k => flat_map (fun i => map (cons i) (selections n k)) (everyone n) end.

Section Instances.
Context {P : pattern}.

Definition moves n p := flat_map (fun e => map (Build_move p e) (selections n (selects e))) (schemas (base p)).

Definition start_at n c :=
  match c with Shared x => if starts_at_size x then Z.of_nat n + start x else start x | Own _ x => start x end%Z.

Definition instance n : network := {|
  initial_value x := start_at n (decode x);
  initial_location p := start_location (base (decode p));
  kind_of p := kind_at (base (decode p));
  invariant p l := invariant_at (base (decode p)) l n (member (decode p));
  edges p := map (edge_at n) (moves n (decode p));
  broadcast c := is_broadcast (base (decode c));
  urgent c := is_urgent (base (decode c));
  process_priority _ := 0; channel_priority _ := 0; default_priority := 0 |}.

Definition copies n q := if is_template q then map (fun i => Own i q) (everyone n) else [Shared q].
Definition roster n := flat_map (copies n) listed.

(** The list of processes of the instance. *)
Definition processes n := map code (roster n).

Definition is_move n m := In (who m) (roster n) /\ In m (moves n (who m)).

(** The offer of a move. If its guard is false, this is one that no process makes. *)
Definition offer_at n s m :=
  match @offer_of (instance n) (who m) (edge_at n m) (var s) with
  | Some o => o
  | None => Build_offer (who m) (edge_at n m) Internal [] false false
  end.

(** The move receives a broadcast. *)
Definition hears n s m := match does (offer_at n s m) with Receive c => is_broadcast (base (decode c)) | _ => false end.

(** The edges of the pattern that take part in a step, but for those of members that receive a broadcast. *)
Definition outline n s ms :=
  map (fun m => (base (who m), rule m)) (filter (fun m => negb (hears n s m && is_template (base (who m)))) ms).

Definition edges_taken os := map (fun o => (owner o, via o)) os.

(** * Pointers and tallies *)

Definition identity i := (first + Z.of_nat i)%Z.
Definition pointee z := if (z <? first)%Z then [] else [Z.to_nat (z - first)].
Definition targets (a : variables) := flat_map (fun x => pointee (a (Shared x))) holders.

Definition inside t s i :=
  values t (if of_location t then Z.of_nat (loc s (Own i (watched t))) else var s (Own i (watched t))).

(** How many of the members [M] are inside ([side] is [true]), or outside. *)
Definition number t side s M := length (filter (fun i => Bool.eqb (inside t s i) side) M).
Definition capped t side s M := min (cap t side) (number t side s M).

Definition tied n s := forall x t, tally_of x = Some t -> var s (Shared x) = Z.of_nat (number t true s (everyone n)).

(** * Views *)

(** The position of the first element that passes the test, or else the length. *)
Fixpoint first_with (test : nat -> bool) l :=
  match l with [] => 0 | x :: l => if test x then 0 else S (first_with test l) end.

Definition among l i := existsb (Nat.eqb i) l.

Definition class s z := first_with (fun x => Z.eqb (var s (Shared x)) z) holders.

Record shared_part := { shared_values : nat -> Z; shared_places : nat -> nat; numbers : list (nat * nat) }.
Record member_part := { own_values : nat -> Z; own_places : nat -> nat; held_by : nat; own_times : nat -> R }.
Record view := { common : shared_part; shared_times : nat -> R; parts : list member_part }.

Definition shared_part_of n s := {|
  shared_values x := let z := var s (Shared x) in
    if tally_of x then 0%Z else if among holders x && (first <=? z)%Z then identity (class s z) else z;
  shared_places q := loc s (Shared q);
  numbers := map (fun t => (capped t true s (everyone n), capped t false s (everyone n))) tallies |}.

Definition member_part_of s i := {|
  own_values x := var s (Own i x); own_places q := loc s (Own i q);
  held_by := class s (identity i); own_times x := clk s (Own i x) |}.

Definition view_of n s K :=
  {| common := shared_part_of n s; shared_times x := clk s (Shared x); parts := map (member_part_of s) K |}.

(** G(n). [views] is any set, so it may have every view that is not sorted. *)
Record G k (views : view -> Prop) n s := {
  G_tied : tied n s;
  G_valid : @valid (instance n) (processes n) s;
  G_targets : incl (targets (var s)) (everyone n);
  G_views : forall K, NoDup K -> incl K (everyone n) -> length K = min k n -> views (view_of n s K) }.

End Instances.
