(** What it means that an abstraction simulates a group of processes. Nothing is proved here. *)

From Ttsb Require Export Semantics.

Definition relation := state -> state -> Prop.

Inductive cell := Place (process : nat) | Var (x : nat) | Clock (x : nat).
Inductive value := At (location : nat) | Number (z : Z) | Time (t : R).
Definition cells := cell -> Prop.

Definition get s c :=
  match c with Place p => At (loc s p) | Var x => Number (var s x) | Clock x => Time (clk s x) end.

Definition agree (F : cells) s t := forall c, F c -> get s c = get t c.

Definition shared I : cells := fun c =>
  match c with Place _ => False | Var x => In x (shared_variables I) | Clock x => In x (shared_clocks I) end.

Definition set c v s := {|
  loc := loc s;
  var := fun y => match c, v with Var x, Number z => if Nat.eqb y x then z else var s y | _, _ => var s y end;
  clk := fun y => match c, v with Clock x, Time t => if Nat.eqb y x then t else clk s y | _, _ => clk s y end |}.

(** Which of the written values [ws] may follow the value [a]. A claim allows any. *)
Definition choice := list Z -> Z -> Z -> Prop.
Definition any : choice := fun ws _ b => In b ws.

(** In the state [r], the environment may set the cell [c] to [v]. *)
Definition write (follows : choice) I r c v := shared I c /\
  match c, v with
  | Var x, Number z => follows (written I x) (var r x) z
  | Clock x, Time t => settable I x /\ 0 <= t
  | _, _ => False
  end.

Section Refinement.
Context {N : network}.

Definition answer I A s a os s' :=
  a = Tau /\ s' = s \/ exists os', open_step I A s a os' s' /\ existsb commits os' = existsb commits os.

Definition crosses I l := match l with Internal => False | Send c => output I c | Receive c => input I c end.
Definition is_urgent_binary l :=
  match l with Internal => False | Send c | Receive c => urgent c = true /\ broadcast c = false end.

Definition no_more_urgent I G A r s :=
  forall l o, crosses I l -> is_urgent_binary l -> makes A s l o -> exists o', makes G r l o'.

(** In the pair [r], [s], the abstraction [A] matches all that the group [G] can do. *)
Record matching follows I G A (S : relation) r s := {
  simulation_shared : agree (shared I) r s;
  simulation_environment : forall c v, write follows I r c v -> S (set c v r) (set c v s);
  simulation_committed : committed A s -> committed G r;
  simulation_step : forall a os r', open_step I G r a os r' ->
    exists s', answer I A s a os s' /\ agree (shared I) r' s' /\ S r' s';
  simulation_delay : forall t, 0 < t -> delay G r t -> delay A s t /\ S (shift r t) (shift s t);
  simulation_urgent : forall t, 0 < t -> delay G r t -> no_more_urgent I G A r s }.

Definition no_faulty_step I G r := forall a os, ready I G r a os -> ~ fails G r os.

(** What a simulation requires of a pair. *)
Record conditions follows I G A S r s := {
  is_matching :> matching follows I G A S r s;
  simulation_no_error : no_faulty_step I G r }.

Definition simulation I G A (S : relation) :=
  forall r s, S r s -> valid G r /\ valid A s /\ conditions any I G A S r s.

(** The claim of a refinement. *)
Definition simulates I G A := exists S, simulation I G A S /\ S initial initial.

End Refinement.
