(** Zones over clocks and pause clocks: the constraints of a represented state, and resuming clocks. *)

From Coq Require Import Bool Lra.
From Ttsb Require Export StopwatchSemantics.

(** Takes from each clock of [X] its pause clock. For the stopped clocks, that gives the represented
    valuation. For some of them, it resumes those. *)
Definition less_pauses (X : nat -> bool) (v p : nat -> R) := fun x => if X x then v x - p x else v x.

Inductive point := Zero | ClockOf (clock : nat) | PauseOf (clock : nat).

Definition position (v p : nat -> R) a := match a with Zero => 0 | ClockOf x => v x | PauseOf x => p x end.

(** Whether it is strict, and its limit. [None] is no bound. *)
Definition upper_bound := option (bool * Z).

Definition is_under (b : upper_bound) r :=
  match b with Some (true, c) => r < IZR c | Some (false, c) => r <= IZR c | None => True end.

Definition bound_sum (a b : upper_bound) : upper_bound :=
  match a, b with Some (p, c), Some (q, d) => Some (p || q, (c + d)%Z) | _, _ => None end.

Lemma is_under_sum a b x y r : is_under a x -> is_under b y -> r = x + y -> is_under (bound_sum a b) r.
Proof. destruct a as [[[] ?]|], b as [[[] ?]|]; simpl; rewrite ?plus_IZR; auto; lra. Qed.

Section StopwatchZone.
Variable X : nat -> bool.

Definition origin x := if X x then PauseOf x else Zero.

(** The two points whose difference is [left - right] in the represented state, if [X] is stopped.
    A difference of two clocks has none unless both run. *)
Definition points (left right : option nat) :=
  match left, right with
  | Some x, Some y => if X x || X y then None else Some (ClockOf x, ClockOf y)
  | Some x, None => Some (ClockOf x, origin x)
  | None, Some y => Some (origin y, ClockOf y)
  | None, None => Some (Zero, Zero)
  end.

Theorem points_exact v p k a b : points (left_clock k) (right_clock k) = Some (a, b) ->
  holds (less_pauses X v p) k <-> is_under (Some (strict k, limit k)) (position v p a - position v p b).
Proof.
  unfold holds. destruct (left_clock k) as [x|], (right_clock k) as [y|]; simpl; unfold less_pauses, origin;
    try destruct (X x); try destruct (X y); intros [= <- <-]; destruct (strict k); simpl; lra.
Qed.

(** The bound on [left - right] once [X] is resumed, from bounds [P] on the differences of points. *)
Definition resumed_bound (P : point -> point -> upper_bound) (left right : option nat) :=
  match left, right with
  | Some x, Some y => bound_sum (P (ClockOf x) (ClockOf y)) (P (origin y) (origin x))
  | Some x, None => P (ClockOf x) (origin x)
  | None, Some y => P (origin y) (ClockOf y)
  | None, None => P Zero Zero
  end.

(** Each bound of [P] holds of the clocks [v] and the pause clocks [p]. *)
Definition stopwatch_zone (P : point -> point -> upper_bound) v p :=
  forall a b, is_under (P a b) (position v p a - position v p b).

Lemma from_origin v p x : less_pauses X v p x = v x - position v p (origin x).
Proof. unfold less_pauses, origin. destruct (X x); simpl; lra. Qed.

Theorem stopwatch_zone_sound P v p left right : stopwatch_zone P v p ->
  is_under (resumed_bound P left right) (reading (less_pauses X v p) left - reading (less_pauses X v p) right).
Proof.
  intros H. assert (Hr : forall a b r, r = position v p a - position v p b -> is_under (P a b) r).
  { intros a b r ->. apply H. }
  destruct left as [x|], right as [y|]; cbn [resumed_bound reading]; rewrite ?from_origin;
    [eapply is_under_sum; try apply H|apply Hr..]; simpl; lra.
Qed.

End StopwatchZone.
