(** Symbolic states that keep only some cells, their images, and joins. *)

From Ttsb Require Export Symmetry.

(** A discrete state and a zone. The location or value of a cell that is not retained means nothing. *)
Record symbolic := { retains : cell -> bool; place : nat -> nat; datum : variables; zone : (nat -> R) -> Prop }.

Definition matches x s :=
  (forall p, retains x (Place p) = true -> loc s p = place x p) /\
  (forall y, retains x (Var y) = true -> var s y = datum x y).

Definition lies_in x s := matches x s /\ zone x (clk s).

(** The state projects into one of the members. *)
Definition covers (members : symbolic -> Prop) : goal := fun s => exists x, members x /\ lies_in x s.

(** It retains just these cells, and no constraint names another clock. *)
Definition is_over (F : cell -> bool) x :=
  retains x = F /\ forall v w, (forall k, F (Clock k) = true -> v k = w k) -> zone x v -> zone x w.

Lemma lies_in_frame F x s s' : is_over F x -> agree (fun c => F c = true) s s' -> lies_in x s -> lies_in x s'.
Proof.
  intros [<- Hz] Ha [[Hl Hv] H]. repeat split.
  - intros p Hp. rewrite <- (agree_loc _ _ _ _ Ha Hp). auto.
  - intros y Hy. rewrite <- (agree_var _ _ _ Ha _ Hy). auto.
  - apply (Hz (clk s)); [|easy]. intros k Hk. now injection (Ha _ Hk).
Qed.

(** * Images *)

(** The partner of each process, variable and clock, and what becomes of a value that a variable receives. *)
Record generator := {
  process_partner : nat -> nat; variable_partner : nat -> nat; clock_partner : nat -> nat;
  exchange : nat -> Z -> Z }.

Definition renamed g s := {|
  loc := fun p => loc s (process_partner g p);
  var := fun y => exchange g y (var s (variable_partner g y));
  clk := fun k => clk s (clock_partner g k) |}.

Definition partner_cell g c :=
  match c with
  | Place p => Place (process_partner g p) | Var y => Var (variable_partner g y) | Clock k => Clock (clock_partner g k)
  end.

Definition image g x := {|
  retains := fun c => retains x (partner_cell g c);
  place := fun p => place x (process_partner g p);
  datum := fun y => exchange g y (datum x (variable_partner g y));
  zone := fun v => exists w, zone x w /\ forall k, v k = w (clock_partner g k) |}.

Definition images (members : symbolic -> Prop) g y := exists x, members x /\ y = image g x.

Lemma covers_image members g s : covers members s -> covers (images members g) (renamed g s).
Proof.
  intros (x & ? & [Hl Hv] & ?). exists (image g x). split; [now exists x|].
  repeat split; simpl; eauto. intros y ?. now rewrite Hv.
Qed.

(** * Joins *)

Definition compatible x y :=
  (forall p, retains x (Place p) = true -> retains y (Place p) = true -> place x p = place y p) /\
  (forall z, retains x (Var z) = true -> retains y (Var z) = true -> datum x z = datum y z).

Definition meet x y := {|
  retains := fun c => retains x c || retains y c;
  place := fun p => if retains x (Place p) then place x p else place y p;
  datum := fun z => if retains x (Var z) then datum x z else datum y z;
  zone := fun v => zone x v /\ zone y v |}.

(** [y] joins [x] with one member of each of the sets. *)
Definition joined (sets : list (symbolic -> Prop)) x y := exists chosen,
  Forall2 (fun members m => members m) sets chosen /\ ForallPairs compatible (x :: chosen) /\
  y = fold_left meet chosen x.

Lemma matches_compatible x y s : matches x s -> matches y s -> compatible x y.
Proof. intros [Hl Hv] [Hl' Hv']. split; intros; [rewrite <- Hl|rewrite <- Hv]; auto. Qed.

Lemma lies_in_meet x y s : lies_in x s -> lies_in y s -> lies_in (meet x y) s.
Proof.
  intros [[Hl Hv] ?] [[] ?]. repeat split; auto; simpl; intros z; [specialize (Hl z)|specialize (Hv z)];
    destruct (retains x _); auto.
Qed.

(** A state of [x] that is in all the sets lies in a joined state. *)
Theorem join_sound sets x s : lies_in x s -> Forall (fun members => covers members s) sets ->
  exists y, joined sets x y /\ lies_in y s.
Proof.
  intros Hx H.
  assert (exists chosen, Forall2 (fun members m => members m) sets chosen /\ Forall (fun m => lies_in m s) chosen)
    as (chosen & Hc & Hs) by (induction H as [|? ? (? & ? & ?) _ (? & ? & ?)]; eauto).
  exists (fold_left meet chosen x). split.
  - exists chosen. split; [easy|]. split; [|easy]. assert (Hall := proj1 (Forall_forall _ _) (Forall_cons x Hx Hs)).
    intros a b []%Hall []%Hall. now apply matches_compatible with s.
  - clear Hc. revert x Hx. induction Hs; simpl; auto using lies_in_meet.
Qed.
