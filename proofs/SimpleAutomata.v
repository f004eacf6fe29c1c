(** Timed automata with no variables, channels, urgency or priorities, for the examples with clocks.

    For one automaton on its own, the lemmas reduce the semantics to constraints on the clocks. *)

From Ttsb Require Export Invariant.

Definition at_most x c := Build_constraint (Some x) None false c.
Definition less_than x c := Build_constraint (Some x) None true c.
Definition at_least x c := Build_constraint None (Some x) false (- c).

(** The update resets some clocks, or it faults. *)
Record transition := { from : nat; to : nat; condition : list constraint; resets : list nat; crashes : bool }.

Record automaton := { location_invariant : nat -> list constraint; transitions : list transition }.

Definition resetting xs := Build_effect (fun _ => None) (fun x => if existsb (Nat.eqb x) xs then Some O else None).

Definition edge_of_transition e := Build_edge (from e) (to e) (fun _ => Some (condition e, false))
  (fun _ => Some Internal) (fun _ => if crashes e then None else Some (resetting (resets e))).

Definition offer_of_transition p e := Build_offer p (edge_of_transition e) Internal (condition e) false false.

Definition successor p e := apply (offer_of_transition p e) (resetting (resets e)).

(** [Forall (holds v) ks], in a form that computes. *)
Definition all_hold v ks := fold_right (fun k => and (holds v k)) True ks.

Lemma all_hold_iff v ks : Forall (holds v) ks <-> all_hold v ks.
Proof. apply Forall_fold_right. Qed.

Section SimpleAutomata.
Variable automata : nat -> automaton.

#[local] Instance simple_network : network := {|
  initial_value := fun _ => 0%Z; initial_location := fun _ => O; kind_of := fun _ _ => Ordinary;
  invariant := fun p l _ => Some (location_invariant (automata p) l, false);
  edges := fun p => map edge_of_transition (transitions (automata p));
  broadcast := fun _ => false; urgent := fun _ => false;
  process_priority := fun _ => O; channel_priority := fun _ => O; default_priority := O |}.

Variable p : nat.

Lemma simple_valid s : valid [p] s <-> all_hold (clk s) (location_invariant (automata p) (loc s p)).
Proof.
  rewrite <- all_hold_iff. split.
  - intros [H _]. now destruct (H p (in_eq _ _)) as (ks & f & [= <- _] & ?).
  - intros H. split; intros q [<-|[]]; [|now intros []]. now do 2 eexists.
Qed.

Lemma simple_may_delay s : may_delay [p] s.
Proof. split; [easy|now intros (? & ? & ? & _)]. Qed.

Lemma simple_delay s t : delay [p] s t <-> 0 <= t /\ valid [p] (shift s t).
Proof. unfold delay. generalize (simple_may_delay s). tauto. Qed.

Definition is_enabled e s := In e (transitions (automata p)) /\ loc s p = from e /\ all_hold (clk s) (condition e).

Lemma simple_can s l o : can [p] s l o -> l = Internal /\ exists e, o = offer_of_transition p e /\ is_enabled e s.
Proof.
  intros [([Ep|[]] & ((e & Ee & ?)%in_map_iff & El & Ho) & <-) Hk%all_hold_iff]. rewrite <- Ee, <- Ep in *.
  injection Ho as <-. split; [easy|]. now exists e.
Qed.

Lemma simple_ready s a os :
  ready closed [p] s a os <-> a = Tau /\ exists e, os = [offer_of_transition p e] /\ is_enabled e s.
Proof.
  split.
  - intros [[o (_ & e & -> & ?)%simple_can|? ? ? _ []%simple_can| | | | |] _]; try easy. eauto.
  - intros (-> & e & -> & ? & ? & ?%all_hold_iff). split; [|now intros _ (? & _ & ?)].
    apply internal. repeat split; simpl; auto using in_map.
Qed.

Lemma simple_unblocked s os : unblocked [p] s (priority os).
Proof.
  assert (E : forall os, priority os = (O, O)); [|intros os' _ _; rewrite !E; unfold above; simpl; lia].
  intros l. unfold priority. f_equal; [now destruct (map does l) as [|[]]|now induction l].
Qed.

Lemma simple_open_step s a os s' : open_step closed [p] s a os s' ->
  exists e, os = [offer_of_transition p e] /\ is_enabled e s /\ crashes e = false /\ s' = successor p e s.
Proof.
  intros ((_ & e & -> & ?)%simple_ready & _ & E & _). exists e. simpl in E.
  destruct (crashes e); [easy|]. now injection E as <-.
Qed.

Lemma simple_step s s' : step [p] s s' -> exists e, is_enabled e s /\ crashes e = false /\ s' = successor p e s.
Proof. intros (os & (e & _ & ?)%simple_open_step & _). now exists e. Qed.

Lemma simple_takes e s : is_enabled e s -> crashes e = false -> valid [p] (successor p e s) ->
  takes [p] s [offer_of_transition p e] (successor p e s).
Proof.
  intros ? E ?. split; [|apply simple_unblocked]. split; [apply simple_ready; eauto|].
  split; [easy|]. simpl. now rewrite E.
Qed.

Lemma simple_error s : (exists os, error [p] s os) <-> exists e, is_enabled e s /\ crashes e = true.
Proof.
  split.
  - intros (os & (_ & e & -> & ?)%simple_ready & [|[E|(? & ? & _ & _ & _ & [])]] & _); try easy.
    exists e. simpl in E. now destruct (crashes e).
  - intros (e & ? & E). exists [offer_of_transition p e]. split; [apply simple_ready; eauto|].
    split; [|apply simple_unblocked]. right; left. simpl. now rewrite E.
Qed.

End SimpleAutomata.
