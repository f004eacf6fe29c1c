(** Circular assume-guarantee reasoning, by induction on the length of a run.

    Each set of a family need be closed only under the delays and steps from the states that are in
    all the sets, and in all their images. The family may have any size, and the sets any form. *)

From Ttsb Require Export Symmetry.

Section Circular.
Context {N : network} (L : list nat).

(** A run of so many delays and steps ends in the state. *)
Inductive reached : nat -> goal :=
| reached_initial : valid L initial -> reached 0 initial
| reached_delay n s t : reached n s -> delay L s t -> reached (S n) (shift s t)
| reached_step n s s' : reached n s -> step L s s' -> reached (S n) s'.

Lemma reachable_reached s : reachable L s <-> exists n, reached n s.
Proof.
  split; [induction 1 as [|? ? _ []|? ? _ []]; eauto using reached|].
  intros [n H]. induction H; eauto using reach_initial, reach_delay, reach_step.
Qed.

Lemma image_reached like proc n s : automorphism L like proc -> @symmetry_initial N like ->
  reached n s -> exists s', reached n s' /\ like s s'.
Proof.
  intros HA H0. induction 1 as [|n s t _ (s' & ? & ?) ?|n s u _ (s' & ? & Hl) Hs].
  - exists initial. split; [now constructor|easy].
  - exists (shift s' t). split; [apply reached_delay, (image_delay L HA s)|apply (image_shift L HA)]; auto.
  - destruct (image_step L HA _ _ _ Hl Hs) as (u' & ? & ?). eauto using reached_step.
Qed.

Context {index : Type} (family : index -> goal).

(** The sets of the family, and their images under automorphisms that keep the initial state. *)
Inductive assumption : goal -> Prop :=
| assumed_set i : assumption (family i)
| assumed_image like proc (P Q : goal) : automorphism L like proc -> @symmetry_initial N like ->
    (forall s s', like s s' -> P s -> Q s') -> assumption P -> assumption Q.

Definition in_all s := forall P, assumption P -> P s.

Lemma in_all_reached n : (forall i s, reached n s -> family i s) -> forall s, reached n s -> in_all s.
Proof.
  intros H s Hs P HP. revert s Hs. induction HP as [|like proc P Q HA H0 Hi _ IH]; intros s Hs; auto.
  destruct (image_reached _ _ _ _ HA H0 Hs) as (s' & ? & ?%(image_sym L HA)). eauto.
Qed.

Theorem circular_sound :
  (forall i, family i initial) ->
  (forall i s t, reachable L s -> in_all s -> delay L s t -> family i (shift s t)) ->
  (forall i s s', reachable L s -> in_all s -> step L s s' -> family i s') ->
  forall s, reachable L s -> in_all s.
Proof.
  intros H0 Hd Hs s [n H]%reachable_reached. revert s H.
  induction n as [|n IH]; apply in_all_reached; intros i s H; inversion H; subst; auto.
  - apply Hd; auto. apply reachable_reached; eauto.
  - eapply Hs; eauto. apply reachable_reached; eauto.
Qed.

End Circular.
