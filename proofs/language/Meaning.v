(** The network of Semantics.v that a certificate describes, and when one of its claims is true. *)

From Ttsb Require Export Refinement Evaluation.

(** Only a property reads locations. *)
Definition nowhere (_ : nat) := O.

Section Network.
Variable n : network_syntax.

Definition convex_meaning e : convex := fun a =>
  match evaluate (wraps n) nowhere a e blank with
  | Done z m => if Z.eqb z 0 then None else Some (met_constraints m, false)
  | Returned m | Faulted m => Some (met_constraints m, true)
  end.

Definition sync_meaning (s : option (direction * expr)) a :=
  match s with
  | None => Some Internal
  | Some (d, e) =>
    match leaf_of (evaluate (wraps n) nowhere a) e blank with
    | Done (LChannel c) _ => Some (match d with Sends => Send c | Receives => Receive c end)
    | _ => None
    end
  end.

Definition effect_of m :=
  {| stored := fun x => lookup x (new_variables m);
     assigned := fun x => option_map Z.to_nat (lookup x (new_clocks m)) |}.

Definition update_meaning e a :=
  match evaluate (wraps n) nowhere a e blank with Done _ m => Some (effect_of m) | _ => None end.

Definition edge_meaning e := {|
  source := edge_source e; target := edge_target e; guard := convex_meaning (edge_guard e);
  sync := sync_meaning (edge_sync e); update := update_meaning (edge_update e) |}.

(** What a number stands for. The defaults are for numbers that a well-formed network does not use. *)
Definition process_at p := nth p (process_list n) (Build_process_syntax [] 0 0 [] []).
Definition location_at p l :=
  nth l (process_locations (process_at p)) (Build_location_syntax [] Ordinary (ELeaf (LConstant 1))).
Definition channel_at c := nth c (channel_list n) (Build_channel_syntax [] false false 0).

Definition network_meaning : network := {|
  initial_value := fun x => nth x (map declared_initial (variable_list n)) 0%Z;
  initial_location := fun p => process_initial (process_at p);
  kind_of := fun p l => location_kind (location_at p l);
  invariant := fun p l => convex_meaning (location_invariant (location_at p l));
  edges := fun p => map edge_meaning (process_edges (process_at p));
  broadcast := fun c => is_broadcast (channel_at c);
  urgent := fun c => is_urgent (channel_at c);
  process_priority := fun p => process_level (process_at p);
  channel_priority := fun c => channel_level (channel_at c);
  default_priority := default_level n |}.

Local Existing Instance network_meaning.

Fixpoint is_met L s c :=
  match c with
  | CTruth b => b = true
  | CBound k => holds (clk s) k
  | CDeadlock => deadlock L s
  | CNot c => ~ is_met L s c
  | CAnd c d => is_met L s c /\ is_met L s d
  | COr c d => is_met L s c \/ is_met L s d
  end.

(** In the state [s] of the processes [L], the property [e] has this truth value, without a fault. *)
Definition has_truth L e (truth : bool) s :=
  match reduce (wraps n) (loc s) (var s) e blank with
  | Done c _ => if truth then is_met L s c else ~ is_met L s c
  | _ => False
  end.

Definition members_of r := map (fun i => lower r + Z.of_nat i)%Z (seq 0 (Z.to_nat (upper r - lower r + 1))).

Definition interface_meaning i := {|
  input := fun c => In c (interface_inputs i);
  output := fun c => In c (interface_outputs i);
  shared_variables := map fst (interface_variables i);
  written := fun x => flat_map members_of (lookup_or [] x (interface_variables i));
  shared_clocks := map fst (interface_clocks i);
  settable := fun x => In (x, true) (interface_clocks i) |}.

Definition statement_meaning statement :=
  let L := system n in
  match statement with
  | Query Always e true => always L (has_truth L e true)
  | Query Always e false => possibly L (has_truth L e false)
  | Query Possibly e true => possibly L (has_truth L e true)
  | Query Possibly e false => always L (has_truth L e false)
  | Refines r => simulates (interface_meaning (refinement_interface r)) (group r) (abstraction r)
  end.

Definition claim_meaning c :=
  statement_meaning (claim_statement c) /\ (excludes_errors c = true -> has_no_error (system n)).

End Network.
