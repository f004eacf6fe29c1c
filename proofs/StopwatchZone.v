(** The zone around a delay in which the clocks of [X] are stopped.

    With the entry valuation [v] and the delay [t], let [Spare] be [-t] and [Zero] be 0. After the delay,
    a running clock [r] has the value [v r - Spare], and a stopped clock [s] has [v s - Zero]. *)

From Coq Require Import Bool Lra.
From Ttsb Require Export StopwatchSemantics.

Inductive point := Zero | Spare | Entry (clock : nat).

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

Definition position (v : nat -> R) t a := match a with Zero => 0 | Spare => - t | Entry x => v x end.

Definition origin x := if X x then Zero else Spare.

(** The two points whose difference is [left - right] after the delay. A running and a stopped clock have none. *)
Definition points (left right : option nat) :=
  match left, right with
  | Some x, Some y => if eqb (X x) (X y) then Some (Entry x, Entry y) else None
  | Some x, None => Some (Entry x, origin x)
  | None, Some y => Some (origin y, Entry y)
  | None, None => Some (Zero, Zero)
  end.

Theorem points_exact v t left right a b : points left right = Some (a, b) ->
  reading (elapse X v t) left - reading (elapse X v t) right = position v t a - position v t b.
Proof.
  destruct left as [x|], right as [y|]; simpl; unfold elapse, origin; try destruct (X x); try destruct (X y);
    intros [= <- <-]; simpl; lra.
Qed.

(** A constraint after the delay, as one on the points. It is dropped if it has none. *)
Definition holds_of_points v t k := forall a b, points (left_clock k) (right_clock k) = Some (a, b) ->
  is_under (Some (strict k, limit k)) (position v t a - position v t b).

(** The bound on [left - right] after the delay, from bounds [P] on the differences of points. *)
Definition zone_after (P : point -> point -> upper_bound) (left right : option nat) :=
  match left, right with
  | Some x, Some y =>
    match X x, X y with
    | false, true => bound_sum (P (Entry x) (Entry y)) (P Zero Spare)
    | true, false => bound_sum (P (Entry x) (Entry y)) (P Spare Zero)
    | _, _ => P (Entry x) (Entry y)
    end
  | Some x, None => P (Entry x) (origin x)
  | None, Some y => P (origin y) (Entry y)
  | None, None => P Zero Zero
  end.

(** [P] follows from the member's zone, [t >= 0] and the constraints [ks] after the delay. *)
Definition stopwatch_zone (zone : (nat -> R) -> Prop) ks (P : point -> point -> upper_bound) :=
  forall v t, zone v -> 0 <= t -> Forall (holds_of_points v t) ks ->
  forall a b, is_under (P a b) (position v t a - position v t b).

Theorem stopwatch_zone_sound zone ks P v t : stopwatch_zone zone ks P ->
  zone v -> 0 <= t -> Forall (holds (elapse X v t)) ks -> forall left right,
  is_under (zone_after P left right) (reading (elapse X v t) left - reading (elapse X v t) right).
Proof.
  intros HP Hz Ht Hk left right. assert (H : Forall (holds_of_points v t) ks).
  { revert Hk. apply Forall_impl. intros k Hk a b <-%(points_exact v t). unfold holds in Hk. now destruct (strict k). }
  specialize (HP v t Hz Ht H). generalize (points_exact v t left right).
  destruct left as [x|], right as [y|]; cbn [points zone_after]; try (intros E; now rewrite (E _ _ eq_refl)).
  destruct (X x) eqn:Ex, (X y) eqn:Ey; intros E; try now rewrite (E _ _ eq_refl).
  all: eapply is_under_sum; try apply HP; simpl; unfold elapse; rewrite Ex, Ey; lra.
Qed.

End StopwatchZone.
