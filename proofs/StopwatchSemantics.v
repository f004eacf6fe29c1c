(** The semantics with stopwatches. Nothing is proved here.

    As a condition [stop(x)] is true, so states and steps are those of Semantics.v. Only a delay
    differs. The module [Stopwatch] repeats each definition that rests on one, under the same name. *)

From Ttsb Require Export Semantics.

(** Whether the invariant of a process's location has the conjunct [stop(x)], given the variables. *)
Class stopwatches := { stops : nat -> nat -> variables -> nat -> bool }.

Definition stopped {W : stopwatches} L s x := existsb (fun p => stops p (loc s p) (var s) x) L.

(** Adds [t] to each clock outside [X]. *)
Definition elapse (X : nat -> bool) (v : nat -> R) t := fun x => if X x then v x else v x + t.

Definition advance {W : stopwatches} L s t := {| loc := loc s; var := var s; clk := elapse (stopped L s) (clk s) t |}.

Module Stopwatch.
Section Semantics.
Context {N : network} {W : stopwatches}.

(** * Delays *)

(** The invariants then hold all the way: see [stopwatch_delay_shorter]. *)
Definition delay L s t := 0 <= t /\ (t = 0 \/ may_delay L s) /\ valid L (advance L s t).

Definition deadlock L s := forall t os, delay L s t -> ~ enabled L (advance L s t) os.

(** * Runs and maximal paths *)

Inductive reachable L : state -> Prop :=
| reach_initial : valid L initial -> reachable L initial
| reach_delay s t : reachable L s -> delay L s t -> reachable L (advance L s t)
| reach_step s s' : reachable L s -> step L s s' -> reachable L s'.

Inductive run L : state -> R -> state -> Prop :=
| run_end s : run L s 0 s
| run_delay s t u s' : delay L s t -> run L (advance L s t) u s' -> run L s (t + u) s'
| run_step s m u s' : step L s m -> run L m u s' -> run L s u s'.

Definition timelock L s := forall t s', run L s t s' -> t < 1.

Definition waits L s := forall t, 0 <= t -> delay L s t.

Definition throughout L (goal : state -> Prop) s t := forall u, 0 <= u <= t -> goal (advance L s u).

Definition ends L (goal : state -> Prop) s :=
  (waits L s \/ deadlock L s) /\ forall t, delay L s t -> goal (advance L s t).

CoInductive keeps L goal : state -> Prop :=
| path_goes_on s t s' : delay L s t -> throughout L goal s t -> step L (advance L s t) s' ->
    keeps L goal s' -> keeps L goal s
| path_ends s t : delay L s t -> throughout L goal s t -> ends L goal (advance L s t) -> keeps L goal s.

(** * Queries. The bounds are in StopwatchBounds.v. *)

Definition always L (goal : state -> Prop) := valid L initial /\ forall s, reachable L s -> goal s.
Definition possibly L (goal : state -> Prop) := exists s, reachable L s /\ goal s.
Definition has_no_error L := forall s os, reachable L s -> ~ error L s os.

Definition potentially_always L goal := valid L initial /\ keeps L goal initial.
Definition inevitably L (goal : state -> Prop) := valid L initial /\ ~ keeps L (fun s => ~ goal s) initial.
Definition inevitably_after L (p q : state -> Prop) := always L (fun s => p s -> ~ keeps L (fun s => ~ q s) s).

End Semantics.
End Stopwatch.
