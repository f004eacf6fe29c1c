(** The definitions of docs/semantics.md, under the same headings. Nothing is proved here. *)

From Coq Require Export List Permutation ZArith Rdefinitions Raxioms RIneq.
Export ListNotations.
Open Scope R_scope.

(** * Expressions

    An expression is any function of the variables. Processes, locations, variables, clocks and
    channels are numbers. An update that would leave a range faults, so no run leaves the ranges.
    Outside them, take an expression to read each variable as the nearest value in its range. *)

Definition variables := nat -> Z.

(** [left - right < limit], or [<=]. [None] is clock 0. *)
Record constraint := { left_clock : option nat; right_clock : option nat; strict : bool; limit : Z }.

(** False ([None]), or a conjunction and whether it is faulty. *)
Definition convex := variables -> option (list constraint * bool).

Inductive label := Internal | Send (channel : nat) | Receive (channel : nat).

(** What an update leaves in the variables and clocks that it assigns to. *)
Record effect := { stored : nat -> option Z; assigned : nat -> option nat }.

(** A channel or an update that faults is [None]. *)
Record edge := {
  source : nat; target : nat; guard : convex;
  sync : variables -> option label; update : variables -> option effect }.

Inductive kind := Ordinary | Urgent | Committed.

Class network := {
  initial_value : variables; initial_location : nat -> nat;
  kind_of : nat -> nat -> kind; invariant : nat -> nat -> convex; edges : nat -> list edge;
  broadcast : nat -> bool; urgent : nat -> bool;
  process_priority : nat -> nat; channel_priority : nat -> nat; default_priority : nat }.

Record interface := {
  input : nat -> Prop; output : nat -> Prop;
  shared_variables : list nat; written : nat -> list Z;
  shared_clocks : list nat; settable : nat -> Prop }.

(** The interface of a list of processes that has no environment. *)
Definition closed := Build_interface (fun _ => False) (fun _ => False) [] (fun _ => []) [] (fun _ => False).

Section Semantics.
Context {N : network}.

(** * States *)

Record state := { loc : nat -> nat; var : variables; clk : nat -> R }.

Definition reading (v : nat -> R) (x : option nat) := match x with Some x => v x | None => 0 end.

Definition holds (v : nat -> R) (k : constraint) :=
  (if strict k then Rlt else Rle) (reading v (left_clock k) - reading v (right_clock k)) (IZR (limit k)).

Definition satisfies (g : convex) s := exists ks f, g (var s) = Some (ks, f) /\ Forall (holds (clk s)) ks.
Definition faults (g : convex) s := exists ks, g (var s) = Some (ks, true).

Definition within L s := forall p, In p L -> satisfies (invariant p (loc s p)) s.

(** [s] is a state of the list [L]. *)
Definition valid L s := within L s /\ forall p, In p L -> ~ faults (invariant p (loc s p)) s.

Definition initial := {| loc := initial_location; var := initial_value; clk := fun _ => 0 |}.

Definition committed L s := exists p, In p L /\ kind_of p (loc s p) = Committed.

(** * Steps, with those of the open semantics *)

Record offer := {
  owner : nat; via : edge; does : label; needs : list constraint; faulty : bool; commits : bool }.

(** An offer whose channel faults is faulty, and counts as leaving a committed location, so that nothing hides it. *)
Definition offer_of p e (a : variables) :=
  let leaves_committed := match kind_of p (source e) with Committed => true | _ => false end in
  match guard e a, sync e a with
  | None, _ => None
  | Some (ks, f), Some l => Some (Build_offer p e l ks f leaves_committed)
  | Some (ks, _), None => Some (Build_offer p e Internal ks true true)
  end.

Definition offered s o :=
  In (via o) (edges (owner o)) /\ source (via o) = loc s (owner o) /\
  offer_of (owner o) (via o) (var s) = Some o.

(** A process of [L] makes the offer [o] to do [l]; for [can], its constraints hold too. *)
Definition makes L s l o := In (owner o) L /\ offered s o /\ does o = l.
Definition can L s l o := makes L s l o /\ Forall (holds (clk s)) (needs o).

(** The receivers of a broadcast on [c], in the order of the list. *)
Inductive listeners s c (sender : option nat) : list nat -> list offer -> Prop :=
| nobody : listeners s c sender [] []
| listens p L o os : sender <> Some p -> can [p] s (Receive c) o ->
    listeners s c sender L os -> listeners s c sender (p :: L) (o :: os)
| deaf p L os : (sender <> Some p -> forall o, ~ can [p] s (Receive c) o) ->
    listeners s c sender L os -> listeners s c sender (p :: L) os.

Inductive action := Tau | Output (channel : nat) | Input (channel : nat).

(** The participants of a step. Against [closed], only the first three rules apply. *)
Inductive joint (I : interface) L s : action -> list offer -> Prop :=
| internal o : can L s Internal o -> joint I L s Tau [o]
| binary c o o' : broadcast c = false -> can L s (Send c) o -> can L s (Receive c) o' ->
    owner o <> owner o' -> joint I L s Tau [o; o']
| broadcasts c o os : broadcast c = true -> ~ output I c -> can L s (Send c) o ->
    listeners s c (Some (owner o)) L os -> joint I L s Tau (o :: os)
| binary_output c o : broadcast c = false -> output I c -> can L s (Send c) o ->
    joint I L s (Output c) [o]
| broadcast_output c o os : broadcast c = true -> output I c -> can L s (Send c) o ->
    listeners s c (Some (owner o)) L os -> joint I L s (Output c) (o :: os)
| binary_input c o : broadcast c = false -> input I c -> can L s (Receive c) o ->
    joint I L s (Input c) [o]
| broadcast_input c os : broadcast c = true -> input I c -> listeners s c None L os ->
    joint I L s (Input c) os.

Definition ready I L s a os :=
  joint I L s a os /\ (a = Tau -> committed L s -> existsb commits os = true).

Definition apply o (u : effect) s := {|
  loc := fun p => if Nat.eqb p (owner o) then target (via o) else loc s p;
  var := fun x => match stored u x with Some z => z | None => var s x end;
  clk := fun x => match assigned u x with Some n => INR n | None => clk s x end |}.

(** Runs the participants' updates in order. *)
Fixpoint fire os s :=
  match os with
  | [] => Some s
  | o :: os => match update (via o) (var s) with Some u => fire os (apply o u s) | None => None end
  end.

Definition succeeds L s os s' := existsb faulty os = false /\ fire os s = Some s' /\ valid L s'.

Definition fails L s os :=
  existsb faulty os = true \/ fire os s = None \/
  exists s' p, fire os s = Some s' /\ within L s' /\ In p L /\ faults (invariant p (loc s' p)) s'.

Definition open_step I L s a os s' := ready I L s a os /\ succeeds L s os s'.

(** The valuation satisfies the constraints of a step, faulty or not. *)
Definition enabled L s os := ready closed L s Tau os /\ (fails L s os \/ exists s', succeeds L s os s').

Definition priority os :=
  (match map does os with Send c :: _ => channel_priority c | _ => default_priority end,
   list_max (map (fun o => process_priority (owner o)) os)).

Definition above (a b : nat * nat) := (fst b < fst a \/ fst b = fst a /\ snd b < snd a)%nat.

Definition unblocked L s (own : nat * nat) :=
  forall os s', open_step closed L s Tau os s' -> ~ above (priority os) own.

(** An error-free step that can be taken, and a run-time error. *)
Definition takes L s os s' := open_step closed L s Tau os s' /\ unblocked L s (priority os).
Definition step L s s' := exists os, takes L s os s'.
Definition error L s os := ready closed L s Tau os /\ fails L s os /\ unblocked L s (priority os).

(** The suspects of a faulty step. If the update of a receiver faults, so may those of others in another order. *)
Inductive suspect L s : list offer -> nat -> Prop :=
| by_offer os o : In o os -> faulty o = true -> suspect L s os (owner o)
| by_first o os : existsb faulty (o :: os) = false -> fire [o] s = None -> suspect L s (o :: os) (owner o)
| by_receiver o os o' earlier rest m : existsb faulty (o :: os) = false -> fire (o :: os) s = None ->
    Permutation os (earlier ++ o' :: rest) -> fire (o :: earlier) s = Some m -> fire [o'] m = None ->
    suspect L s (o :: os) (owner o')
| by_invariant os s' p : existsb faulty os = false -> fire os s = Some s' -> within L s' ->
    In p L -> faults (invariant p (loc s' p)) s' -> suspect L s os p.

(** * Delays *)

Definition shift s t := {| loc := loc s; var := var s; clk := fun x => clk s x + t |}.

Definition hurried L s := exists c o, urgent c = true /\ makes L s (Send c) o /\
  (broadcast c = true \/ exists o', makes L s (Receive c) o' /\ owner o <> owner o').

Definition may_delay L s := (forall p, In p L -> kind_of p (loc s p) = Ordinary) /\ ~ hurried L s.

(** The invariants then hold all the way: see [delay_shorter]. *)
Definition delay L s t := 0 <= t /\ (t = 0 \/ may_delay L s) /\ valid L (shift s t).

Definition deadlock L s := forall t os, delay L s t -> ~ enabled L (shift s t) os.

(** * Runs and maximal paths *)

Inductive reachable L : state -> Prop :=
| reach_initial : valid L initial -> reachable L initial
| reach_delay s t : reachable L s -> delay L s t -> reachable L (shift s t)
| reach_step s s' : reachable L s -> step L s s' -> reachable L s'.

(** [run L s t s']: delays and error-free steps lead from [s] to [s'] in time [t]. *)
Inductive run L : state -> R -> state -> Prop :=
| run_end s : run L s 0 s
| run_delay s t u s' : delay L s t -> run L (shift s t) u s' -> run L s (t + u) s'
| run_step s m u s' : step L s m -> run L m u s' -> run L s u s'.

Definition timelock L s := forall t s', run L s t s' -> t < 1.

Definition waits L s := forall t, 0 <= t -> delay L s t.

Definition throughout (goal : state -> Prop) s t := forall u, 0 <= u <= t -> goal (shift s u).

Definition ends L (goal : state -> Prop) s :=
  (waits L s \/ deadlock L s) /\ forall t, delay L s t -> goal (shift s t).

(** Some maximal path from the state keeps the goal at every instant. *)
CoInductive keeps L goal : state -> Prop :=
| path_goes_on s t s' : delay L s t -> throughout goal s t -> step L (shift s t) s' ->
    keeps L goal s' -> keeps L goal s
| path_ends s t : delay L s t -> throughout goal s t -> ends L goal (shift s t) -> keeps L goal s.

(** * Queries

    A goal is the set of states where it is true without a fault. The bounds are in Claims.v. *)

Definition always L (goal : state -> Prop) := valid L initial /\ forall s, reachable L s -> goal s.
Definition possibly L (goal : state -> Prop) := exists s, reachable L s /\ goal s.
Definition has_no_error L := forall s os, reachable L s -> ~ error L s os.

Definition potentially_always L goal := valid L initial /\ keeps L goal initial.
Definition inevitably L (goal : state -> Prop) := valid L initial /\ ~ keeps L (fun s => ~ goal s) initial.
Definition inevitably_after L (p q : state -> Prop) := always L (fun s => p s -> ~ keeps L (fun s => ~ q s) s).

End Semantics.
