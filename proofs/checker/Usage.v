(** The footprint of a list of processes, as their syntax shows it. *)

From Ttsb Require Import Meaning Footprint Outcomes SortedLists Intervals Accesses Frames.

(** An assignment is what its place may stand for, and the values that it may store. *)
Record usage := {
  cells_read : list cell; cells_written : list cell; assignments : list (list leaf * list range);
  sent_on : list nat; received_on : list nat }.

Definition touches u c := In c (cells_read u) \/ In c (cells_written u).

Definition sends_on e := match edge_sync e with Some (Sends, channel) => channels_of channel | _ => [] end.
Definition receives_on e := match edge_sync e with Some (Receives, channel) => channels_of channel | _ => [] end.

(** The guard and the channel. *)
Definition offer_roots e := edge_guard e :: match edge_sync e with Some (_, channel) => [channel] | None => [] end.

(** The cells of [F], but with the locations of [P]. *)
Definition with_places (P : nat -> Prop) (F : cells) : cells := fun c => match c with Place p => P p | _ => F c end.

Section Network.
Variable n : network_syntax.
Let N := network_meaning n.
Local Existing Instance N.

Definition edges_in L := flat_map (fun p => process_edges (process_at n p)) L.
Definition invariant_roots L := flat_map (fun p => map location_invariant (process_locations (process_at n p))) L.
Definition roots L := invariant_roots L ++ flat_map (fun e => edge_update e :: offer_roots e) (edges_in L).

Definition assignments_in es :=
  flat_map (fun a => match a with Assigns place e => [(leaves place, value_ranges (wraps n) e)] | _ => [] end)
    (flat_map accesses es).

Definition usage_of es edges := {|
  cells_read := reads es; cells_written := writes es; assignments := assignments_in es;
  sent_on := union_map sends_on edges; received_on := union_map receives_on edges |}.

Definition process_usage L := usage_of (roots L) (edges_in L).

(** * Expressions *)

Lemma unchanged_if_agreeing (F : cells) a b e : reads_only F e -> (forall x, F (Var x) -> a x = b x) ->
  reads_only (is_unchanged nowhere nowhere a b) e.
Proof. intros H Hab named [] ? ?; simpl; eauto. Qed.

Lemma convex_reads F e : reads_only F e -> convex_in F (convex_meaning n e).
Proof.
  intros H. unfold convex_meaning. split.
  - intros a b Hab. now rewrite (evaluate_frame _ _ _ _ _ _ (unchanged_if_agreeing _ _ _ _ H Hab)).
  - intros a ks f k x E Hk Hx. destruct (evaluate_accounted (wraps n) nowhere a e) as [_ _ Hm].
    assert (Hks : met_constraints (memory_of (evaluate (wraps n) nowhere a e blank)) = ks).
    { destruct (evaluate _ _ _ _ _); [destruct (Z.eqb _ _)|..]; simpl; congruence. }
    rewrite Hks, Forall_forall in Hm. apply (reads_only_elim F e); [easy|]. now apply (Hm k).
Qed.

Lemma update_reads F e : reads_only F e -> depends F (update_meaning n e).
Proof.
  intros H a b Hab. unfold update_meaning.
  now rewrite (evaluate_frame _ _ _ _ _ _ (unchanged_if_agreeing _ _ _ _ H Hab)).
Qed.

Lemma offer_reads F e : (forall root, In root (offer_roots e) -> reads_only F root) -> offer_in F (edge_meaning n e).
Proof.
  intros H. split; [apply convex_reads, H, in_eq|]. intros a b Hab. unfold offer_roots in H. simpl.
  destruct (edge_sync e) as [[d channel]|]; [|easy]. unfold sync_meaning.
  rewrite (leaf_of_frame _ _ nowhere _ b); [easy|]. apply (unchanged_if_agreeing F); auto using in_eq, in_cons.
Qed.

Lemma invariant_reads (F : cells) L p l :
  In p L -> (forall root, In root (invariant_roots L) -> reads_only F root) -> convex_in F (invariant p l).
Proof.
  intros Hp H. apply convex_reads. unfold location_at. edestruct @nth_in_or_default as [Hl|E]; [|rewrite E].
  - apply H, in_flat_map. exists p. split; [easy|]. apply in_map, Hl.
  - now intros named c [[= <-]|[]].
Qed.

Lemma update_accounted e a u :
  update_meaning n e a = Some u -> exists m, u = effect_of m /\ accounted (wraps n) e m.
Proof.
  unfold update_meaning. generalize (evaluate_accounted (wraps n) nowhere a e).
  destruct (evaluate _ _ _ _ _); intros ? [= <-]. eauto.
Qed.

Lemma update_writes es e c : In (edge_update e) es -> may_write (edge_meaning n e) c -> In c (writes es).
Proof.
  intros He (a & u & (m & -> & [Hv Hc _])%update_accounted & H).
  assert (exists l z, may_assign (wraps n) (edge_update e) l z /\ In c (leaf_cells l))
    as (l & z & (place & source & ? & ? & _) & ?); [|eauto using in_writes, in_cells_of].
  destruct c as [|x|x]; simpl in H; [easy|..]; (destruct (lookup x _) as [z|] eqn:E; [apply lookup_in in E|easy]).
  - destruct (Hv _ _ E) as (r & _ & ?). exists (LVariable x r), z. simpl; auto.
  - exists (LClock x), z. simpl; auto.
Qed.

Lemma update_stores es e a u x z : In e es -> update_meaning n e a = Some u -> stored u x = Some z ->
  exists places ranges r, In (places, ranges) (assignments_in es) /\
    In (LVariable x r) places /\ lies_in z r /\ Exists (lies_in z) ranges.
Proof.
  intros He (m & -> & [Hv _ _])%update_accounted (r & ? & place & source & ? & ? & ?)%lookup_in%Hv.
  exists (leaves place), (value_ranges (wraps n) source), r. split; [|easy].
  apply in_flat_map. exists (Assigns place source). rewrite in_flat_map. eauto using in_eq.
Qed.

Lemma sync_channels e l : may_do (edge_meaning n e) l ->
  match l with Internal => True | Send c => In c (sends_on e) | Receive c => In c (receives_on e) end.
Proof.
  intros [a H]. unfold sends_on, receives_on. simpl in H.
  destruct (edge_sync e) as [[d channel]|]; [unfold sync_meaning in H|now injection H as <-].
  destruct (leaf_of _ _ _) as [[| | | |c|] m| |] eqn:E; try discriminate. injection H as <-.
  enough (In c (channels_of channel)) by now destruct d.
  apply in_union_map. exists (LChannel c). split; [|apply in_eq]. eapply leaf_of_in. exists blank, m. exact E.
Qed.

(** * Processes *)

Lemma edge_of_in L e : edge_of L e -> exists e', In e' (edges_in L) /\ e = edge_meaning n e'.
Proof. intros (p & ? & (e' & <- & ?)%in_map_iff). exists e'. split; [apply in_flat_map; eauto|easy]. Qed.

Lemma in_roots L e root : In e (edges_in L) -> In root (edge_update e :: offer_roots e) -> In root (roots L).
Proof. intros. apply in_or_app. right. apply in_flat_map. eauto. Qed.

Lemma may_write_usage L e c : edge_of L e -> may_write e c -> In c (cells_written (process_usage L)).
Proof. intros (e' & ? & ->)%edge_of_in. eapply update_writes, in_roots, in_eq. easy. Qed.

Lemma may_send_usage L c : may L (Send c) -> In c (sent_on (process_usage L)).
Proof. intros (e & (e' & ? & ->)%edge_of_in & ?%sync_channels). apply in_union_map. eauto. Qed.

Lemma may_receive_usage L c : may L (Receive c) -> In c (received_on (process_usage L)).
Proof. intros (e & (e' & ? & ->)%edge_of_in & ?%sync_channels). apply in_union_map. eauto. Qed.

Theorem usage_footprint L (P : nat -> Prop) (F : cells) :
  (forall p, In p L -> P p) -> (forall c, touches (process_usage L) c -> F c) -> footprint L (with_places P F).
Proof.
  intros HP HF. assert (H : forall root, In root (roots L) -> reads_only F root).
  { intros root Hr. apply (reads_only_intro _ _ _ Hr). intros c ?. apply HF. now left. }
  split.
  - easy.
  - intros p l Hp. apply (invariant_reads F L); [easy|]. intros root ?. apply H, in_or_app. now left.
  - intros ? (e & ? & ->)%edge_of_in. apply (offer_reads F). eauto using in_roots, in_cons.
  - intros ? (e & ? & ->)%edge_of_in. apply (update_reads F). eauto using in_roots, in_eq.
  - intros e c He Hw. assert (F c) by (apply HF; right; eauto using may_write_usage).
    destruct c; [|easy..]. now destruct Hw as (? & ? & ? & ?).
Qed.

End Network.
