(** A context keeps to the interface of a simulation, and to the axioms that bind it (docs/certificate.md). *)

From Ttsb Require Import Result Meaning Replacement SortedLists Intervals Accesses Usage InterfaceAxioms.

Section Checks.
Variables (n : network_syntax) (i : interface_syntax) (inside : usage).

(** What one side writes, and the other reads or writes, is shared. *)
Definition shares_conflicts own :=
  all_common (is_shared i) (cells_written inside) (cells_read own) &&
  all_common (is_shared i) (cells_written inside) (cells_written own) &&
  all_common (is_shared i) (cells_read inside) (cells_written own).

Definition may_set c := match c with Clock _ => is_writable i c || negb (is_shared i c) | _ => true end.

(** The interface lists each of these values that the place can hold. *)
Definition may_store ranges place :=
  match place with
  | LVariable x declared =>
    match lookup x (interface_variables i) with
    | Some allowed => forallb (fun r => is_within_union allowed (intersection r declared)) ranges
    | None => true
    end
  | _ => true
  end.

Definition check_interface own :=
  require "replacement-interface" (all_common (is_input i) (sent_on own) (received_on inside)) >>
  require "replacement-interface" (all_common (is_output i) (received_on own) (sent_on inside)) >>
  require "replacement-interface" (shares_conflicts own) >>
  require "replacement-interface" (forallb may_set (cells_written own)) >>
  require "replacement-interface" (forallb (fun a => forallb (may_store (snd a)) (fst a)) (assignments own)).

(** [own] is the usage of the process [p]. *)
Definition check_context_process own p :=
  check_interface own >>
  check_channel_levels n (sent_on own ++ received_on own) >>
  check_each "edge" (check_reception n i (fun c => is_in c (received_on inside))) (edges_in n [p]).

Lemma conflicts_shared own c : check_interface own = Accepted ->
  In c (cells_written inside) /\ touches own c \/ touches inside c /\ In c (cells_written own) ->
  shared (interface_meaning i) c.
Proof.
  unfold check_interface, shares_conflicts. intros H Hc. accepted. rewrite !andb_true_iff in *.
  apply is_shared_true. destruct Hc as [[? []]|[[] ?]]; intuition eauto using all_common_true.
Qed.

Lemma may_store_true ranges x declared z : may_store ranges (LVariable x declared) = true ->
  lies_in z declared -> Exists (lies_in z) ranges -> shared (interface_meaning i) (Var x) ->
  In z (written (interface_meaning i) x).
Proof.
  simpl. unfold lookup_or. intros H Hd (r & Hr & Hz)%Exists_exists Hs. destruct (lookup x _) eqn:E.
  - rewrite forallb_forall in H. apply (is_within_union_true _ _ _ (H r Hr)). unfold lies_in in *; simpl; lia.
  - exfalso. clear - E Hs. induction (interface_variables i) as [|[y ?] ? IH]; simpl in *; [easy|].
    destruct (Nat.eqb_spec x y), Hs; auto; easy.
Qed.

End Checks.

Section Soundness.
Variables (n : network_syntax) (r : refinement) (C : list nat).
Let N := network_meaning n.
Local Existing Instance N.
Let i := refinement_interface r.
Let I := interface_meaning i.
Let inside := process_usage n (inside_of r).

Definition outer_cells : cells := fun c => In c (cells_written inside) -> shared I c.

(** The greatest footprint that a context may have. *)
Definition outer_footprint := with_places (fun p => ~ In p (inside_of r)) outer_cells.

Lemma touches_outer own c : check_interface i inside own = Accepted -> touches own c -> outer_cells c.
Proof. intros H ? ?. apply (conflicts_shared _ _ _ _ H). auto. Qed.

Hypothesis checked : forall p, In p C -> check_context_process n i inside (process_usage n [p]) p = Accepted.

Let interface_checked p : In p C -> check_interface i inside (process_usage n [p]) = Accepted.
Proof. now intros []%checked%both_accepted. Qed.

Let edge_of_one e : edge_of C e -> exists p, In p C /\ edge_of [p] e.
Proof. intros (p & ? & ?). exists p. split; [|exists p]; auto using in_eq. Qed.

Let may_one l : may C l -> exists p, In p C /\ may [p] l.
Proof. intros (e & (p & ? & ?)%edge_of_one & ?). exists p. split; [|exists e]; easy. Qed.

Lemma footprints_sound : (forall p, In p (inside_of r) -> ~ In p C) ->
  footprints I (group r) (abstraction r) C (inner_footprint n r) outer_footprint.
Proof.
  intros Hfresh. assert (H : forall p, In p C -> footprint [p] outer_footprint).
  { intros p Hp. apply usage_footprint; [now intros ? [<-|[]] ?%Hfresh|].
    intros c. now apply touches_outer, interface_checked. }
  split; [apply inner_footprint_sound|split|easy|].
  1, 2: intros p; intros; apply (H p); auto using in_eq.
  1, 2: intros e (p & Hp%H & ?)%edge_of_one; now apply Hp.
  - intros e c (p & Hp%H & ?)%edge_of_one. now apply Hp.
  - intros [] Hc; [easy|..]; (split; [right|intros _]; exact Hc).
Qed.

Lemma interface_sound :
  replacement_interface (fun _ _ => True) I (group r) (abstraction r) C (inner_footprint n r) outer_footprint.
Proof.
  assert (no_place : forall e p, ~ may_write e (Place p)) by now intros e p (? & ? & ? & ?).
  split; [..|easy].
  - intros c (p & H%interface_checked & Hs%may_send_usage)%may_one Hr%may_receive_usage.
    unfold check_interface in H. accepted. apply is_in_true. eapply (all_common_true (is_input i)); eassumption.
  - intros c (p & H%interface_checked & Hr%may_receive_usage)%may_one Hs%may_send_usage.
    unfold check_interface in H. accepted. apply is_in_true. eapply (all_common_true (is_output i)); eassumption.
  - intros e c He Hw Ho. destruct c; [now apply no_place in Hw|..]; apply Ho, (may_write_usage _ _ _ _ He Hw).
  - intros e c (p & H%interface_checked & He)%edge_of_one Hw Hi.
    assert (inner_cells n r c) as [|] by (destruct c; [now apply no_place in Hw|exact Hi..]); [|easy].
    apply (conflicts_shared _ _ _ _ H). right. split; [easy|apply (may_write_usage _ _ _ _ He Hw)].
  - intros e x (p & H%interface_checked & He)%edge_of_one Hw%(may_write_usage _ _ _ _ He) Hs%is_shared_true.
    unfold check_interface in H. accepted. apply is_settable.
    assert (Hx : may_set i (Clock x) = true) by (eapply forallb_forall; eassumption).
    unfold may_set in Hx. now rewrite Hs, orb_false_r in Hx.
  - intros p ? a u x z H%interface_checked (e & <- & He)%in_map_iff Hu _ Hz.
    destruct (update_stores n (roots n [p]) (edge_update e) a u x z) as (places & ranges & d & Ha & Hp & ? & ?);
      [apply (in_roots _ _ e); [apply in_or_app|]; now left|easy..|].
    apply (may_store_true i ranges x d); [|easy..].
    do 4 apply both_accepted, proj2 in H. accepted. rewrite forallb_forall in H.
    apply H in Ha. rewrite forallb_forall in Ha. now apply Ha.
Qed.

Lemma xi_of_context_sound : xi_of_context I (group r) (abstraction r) C.
Proof.
  intros ? c (p & H%checked & (e & He & ->)%edge_of_in)%edge_of_one Hc%may_receive_usage%is_in_true.
  do 2 apply both_accepted, proj2 in H. exact (check_reception_sound _ _ _ _ _ (each_accepted _ _ _ H e He) Hc).
Qed.

Lemma context_channel_levels c : may C (Send c) -> channel_priority c = default_priority.
Proof.
  intros (p & [_ [H _]%both_accepted]%checked%both_accepted & ?%may_send_usage)%may_one.
  apply (check_channel_levels_sound _ _ _ H), in_or_app. now left.
Qed.

End Soundness.
