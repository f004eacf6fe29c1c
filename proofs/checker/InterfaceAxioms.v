(** The axioms that bind the inside of a simulation (docs/certificate.md, "Split and replacement"). *)

From Ttsb Require Import Result Meaning Replacement SortedLists Accesses Frames Usage.

Section Interface.
Variables (n : network_syntax) (i : interface_syntax).
Let I := interface_meaning i.

Definition is_input c := is_in c (interface_inputs i).
Definition is_output c := is_in c (interface_outputs i).

Definition is_shared c :=
  match c with
  | Place _ => false
  | Var x => existsb (fun entry => Nat.eqb x (fst entry)) (interface_variables i)
  | Clock x => existsb (fun entry => Nat.eqb x (fst entry)) (interface_clocks i)
  end.

(** Whether the environment may write the cell. *)
Definition is_writable c :=
  match c with
  | Place _ => false
  | Var x => match lookup_or [] x (interface_variables i) with [] => false | _ => true end
  | Clock x => existsb (fun entry => Nat.eqb x (fst entry) && snd entry) (interface_clocks i)
  end.

Definition reads_nothing_writable es := forallb (fun c => negb (is_writable c)) (reads es).

Definition is_crossing_broadcast c := (is_input c || is_output c) && is_broadcast (channel_at n c).

(** [axiom-xi] for one edge, on the broadcasts on which the inside may receive. *)
Definition check_reception (is_heard : nat -> bool) e :=
  if existsb (fun c => is_heard c && is_crossing_broadcast c) (receives_on e)
  then require "axiom-xi" (forallb (fun c => negb (is_shared c)) (writes [edge_update e])) else Accepted.

Definition check_inner_edge e :=
  require "axiom-viii" (if existsb is_input (receives_on e) then reads_nothing_writable (offer_roots e) else true) >>
  check_reception (fun _ => true) e.

Definition check_channel_levels channels :=
  require "no-priorities" (forallb (fun c => Nat.eqb (channel_level (channel_at n c)) (default_level n)) channels).

Definition check_process_levels L :=
  let level p := process_level (process_at n p) in
  require "no-priorities" (forallb (fun p => Nat.eqb (level p) (level (hd O L))) L).

Definition check_inner_process p :=
  check_channel_levels (union_map (fun e => sends_on e ++ receives_on e) (edges_in n [p])) >>
  require "axiom-vii" (reads_nothing_writable (invariant_roots n [p])) >>
  check_each "edge" check_inner_edge (edges_in n [p]).

Lemma is_shared_true c : is_shared c = true <-> shared I c.
Proof.
  destruct c; simpl; [easy|..]; rewrite existsb_exists, in_map_iff;
    split; intros (entry & H); exists entry; rewrite Nat.eqb_eq in *; now destruct H.
Qed.

Lemma is_settable x : is_writable (Clock x) = true <-> settable I x.
Proof.
  simpl. rewrite existsb_exists. split; [|exists (x, true); simpl; now rewrite Nat.eqb_refl].
  intros ([y b] & ? & [E%Nat.eqb_eq ?]%andb_true_iff). simpl in *. now subst.
Qed.

Lemma is_writable_true c : writable I c -> is_writable c = true.
Proof. intros [_ H]. destruct c; [easy| |now apply is_settable]. simpl in *. now destruct (lookup_or _ _ _). Qed.

Lemma reads_steady F es e :
  reads_nothing_writable es = true -> In e es -> reads_only F e -> reads_only (steady I F) e.
Proof.
  unfold reads_nothing_writable. rewrite forallb_forall. intros H He HF named c Hn Hc. split; [eauto|].
  intros E%is_writable_true. generalize (H c (in_reads _ _ _ _ He Hn Hc)). now rewrite E.
Qed.

Lemma check_reception_sound is_heard e c : check_reception is_heard e = Accepted -> is_heard c = true ->
  @receives_quietly (network_meaning n) I (edge_meaning n e) c.
Proof.
  unfold check_reception. intros H Hc Hb Hi Hr%sync_channels x Hx%(update_writes n [edge_update e]); [|apply in_eq].
  rewrite (proj2 (existsb_exists _ _)) in H.
  - accepted. rewrite forallb_forall in H. apply H in Hx. rewrite <- is_shared_true. now destruct (is_shared x).
  - exists c. unfold is_crossing_broadcast, is_input, is_output.
    now rewrite !andb_true_iff, orb_true_iff, !is_in_true.
Qed.

Lemma check_channel_levels_sound channels c :
  check_channel_levels channels = Accepted -> In c channels -> channel_level (channel_at n c) = default_level n.
Proof. intros H%require_accepted Hc. rewrite forallb_forall in H. now apply Nat.eqb_eq, H. Qed.

Lemma check_process_levels_sound L p q : check_process_levels L = Accepted -> In p L -> In q L ->
  process_level (process_at n p) = process_level (process_at n q).
Proof. intros H%require_accepted. rewrite forallb_forall in H. intros ?%H%Nat.eqb_eq ?%H%Nat.eqb_eq. congruence. Qed.

End Interface.

Definition inside_of r := group r ++ abstraction r.

Definition check_axioms (n : network_syntax) (r : refinement) : result :=
  require "well-formed" (is_distinct (group r) && is_distinct (abstraction r)) >>
  check_each "inner process" (check_inner_process n (refinement_interface r)) (inside_of r) >>
  check_process_levels n (inside_of r).

Section Soundness.
Variables (n : network_syntax) (r : refinement).
Let N := network_meaning n.
Local Existing Instance N.
Let i := refinement_interface r.
Let I := interface_meaning i.

Definition inner_cells : cells := fun c => touches (process_usage n (inside_of r)) c \/ shared I c.

(** The footprint of the inside, with all that is shared. *)
Definition inner_footprint := with_places (fun p => In p (inside_of r)) inner_cells.

Lemma inner_footprint_sound : footprint (inside_of r) inner_footprint.
Proof. apply usage_footprint; [easy|now left]. Qed.

Let inner_reads root : In root (roots n (inside_of r)) -> reads_only inner_cells root.
Proof. intros H. apply (reads_only_intro _ _ _ H). now left; left. Qed.

Hypothesis checked : check_axioms n r = Accepted.

Lemma sides_distinct : NoDup (group r) /\ NoDup (abstraction r).
Proof.
  destruct (proj1 (both_accepted _ _) checked) as [[]%require_accepted%andb_true_iff _].
  split; now apply is_distinct_true.
Qed.

Let process_checked p : In p (inside_of r) -> check_inner_process n i p = Accepted.
Proof. unfold check_axioms in checked. accepted. eapply each_accepted; eassumption. Qed.

Let edge_checked e : In e (edges_in n (inside_of r)) -> check_inner_edge n i e = Accepted.
Proof.
  intros (p & H%process_checked & He)%in_flat_map. unfold check_inner_process in H. accepted.
  eapply each_accepted; [eassumption|]. apply in_or_app. now left.
Qed.

Lemma vii_sound : axiom_vii I (group r) (abstraction r) inner_footprint.
Proof.
  intros p l Hp. assert (H := process_checked p Hp). unfold check_inner_process in H. accepted.
  apply (invariant_reads n (steady I inner_cells) [p]); [apply in_eq|]. intros root Hr.
  eapply reads_steady; [eassumption..|]. apply inner_reads, in_or_app. left.
  apply in_flat_map in Hr as (? & [<-|[]] & ?). apply in_flat_map. eauto.
Qed.

Lemma viii_sound : axiom_viii I (group r) (abstraction r) inner_footprint.
Proof.
  intros ? c (e & He & ->)%edge_of_in Hc%sync_channels Hi.
  destruct (proj1 (both_accepted _ _) (edge_checked e He)) as [H%require_accepted _].
  rewrite (proj2 (existsb_exists _ _)) in H by (exists c; split; [|apply is_in_true]; easy).
  apply (offer_reads n (steady I inner_cells)). intros root Hr.
  apply (reads_steady _ _ _ _ H Hr), inner_reads, (in_roots _ _ e); [|right]; easy.
Qed.

Lemma xi_of_inside_sound : xi_of_inside I (group r) (abstraction r).
Proof.
  intros ? c (e & [_ H]%edge_checked%both_accepted & ->)%edge_of_in. now apply (check_reception_sound _ _ _ _ _ H).
Qed.

Lemma inner_channel_levels c : may (inside_of r) (Send c) -> channel_priority c = default_priority.
Proof.
  intros (e & (p & [H _]%process_checked%both_accepted & ?)%in_flat_map & ?)%may_send_usage%in_union_map.
  apply (check_channel_levels_sound _ _ _ H), in_union_map. exists e. split; apply in_or_app; now left.
Qed.

End Soundness.

Theorem axioms_sound n r : check_axioms n r = Accepted -> exists F,
  @footprint (network_meaning n) (group r ++ abstraction r) F /\
  @axiom_vii (network_meaning n) (interface_meaning (refinement_interface r)) (group r) (abstraction r) F.
Proof. exists (inner_footprint n r). split; [apply inner_footprint_sound|now apply vii_sound]. Qed.
