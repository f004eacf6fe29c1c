(** Steps sorted by the edges that lead them, and the network in which only some edges make offers. *)

From Ttsb Require Export Footprint.

Section Leads.
Context {N : network} (L : list nat).

Definition has_edge p e := In p L /\ In e (edges p).

(** * Fewer edges *)

Definition restricted (offering : nat -> list edge) : network := {|
  initial_value := initial_value; initial_location := initial_location;
  kind_of := kind_of; invariant := invariant; edges := offering;
  broadcast := broadcast; urgent := urgent;
  process_priority := process_priority; channel_priority := channel_priority; default_priority := default_priority |}.

(** Some edges of the network, with all that may receive a broadcast of theirs. *)
Record selection (offering : nat -> list edge) := {
  among_edges : forall p, incl (offering p) (edges p);
  with_receivers : forall p e c q e', In p L -> In e (offering p) -> broadcast c = true -> may_do e (Send c) ->
    has_edge q e' -> may_do e' (Receive c) -> In e' (offering q) }.

Definition all_among (offering : nat -> list edge) os := forall o, In o os -> In (via o) (offering (owner o)).

Lemma can_edge s l o : can L s l o -> has_edge (owner o) (via o).
Proof. intros H. split; apply H. Qed.

Lemma can_may_do M s l o : can M s l o -> l <> Internal -> may_do (via o) l.
Proof. intros [H _]. exact (makes_may_do _ _ _ _ H). Qed.

Section Restricted.
Context {offering : nat -> list edge} (selected : selection offering).
Notation fewer := (restricted offering).

Lemma can_restricted M s l o : @can fewer M s l o <-> can M s l o /\ In (via o) (offering (owner o)).
Proof.
  generalize (among_edges _ selected (owner o) (via o)). unfold can, makes, offered.
  change (@offer_of fewer) with (@offer_of N). simpl. tauto.
Qed.

Lemma listeners_restricted s c o os : broadcast c = true -> can L s (Send c) o -> In (via o) (offering (owner o)) ->
  @listeners fewer s c (Some (owner o)) L os <-> listeners s c (Some (owner o)) L os.
Proof.
  intros Hb Ho Hi.
  assert (H : forall p x, In p L -> @can fewer [p] s (Receive c) x <-> can [p] s (Receive c) x).
  { intros p x Hp. rewrite can_restricted. split; [tauto|]. intros Hx. split; [easy|].
    apply (with_receivers _ selected (owner o) (via o) c); auto; try (eapply can_may_do; now eauto); [apply Ho|].
    split; [now rewrite (can_own _ _ _ _ Hx)|apply Hx]. }
  clear Ho. revert H. generalize L as M. intros M H.
  split; induction 1 as [|p|p M xs Hd]; constructor; auto using in_cons; try (apply H; now auto using in_eq);
    intros Hn x Hx; apply (Hd Hn x), H; auto using in_eq.
Qed.

Lemma ready_restricted s os : ready closed L s Tau os -> all_among offering os -> @ready fewer closed L s Tau os.
Proof.
  intros [Hj Hc] Hi. split; [clear Hc|exact Hc].
  inversion Hj as [|c|c| | | |]; subst; [apply internal|apply binary with c|apply broadcasts with c];
    try apply can_restricted; try apply listeners_restricted; auto using in_eq, in_cons.
Qed.

Lemma restricted_ready s os : @ready fewer closed L s Tau os -> ready closed L s Tau os.
Proof.
  intros [Hj Hc]. split; [clear Hc|exact Hc].
  inversion Hj as [o []%can_restricted|c o o' ? []%can_restricted []%can_restricted|c o ? ? ? []%can_restricted| | | |];
    subst; [apply internal|apply binary with c|apply broadcasts with c]; auto. now apply listeners_restricted.
Qed.

(** A broadcast that lacked a receiver might block a step that the real one does not. *)
Lemma unblocked_restricted s own : unblocked L s own -> @unblocked fewer L s own.
Proof. intros H os s' [Hr%restricted_ready Hs]. exact (H os s' (conj Hr Hs)). Qed.

Lemma suspect_restricted s os p : suspect L s os p -> @suspect fewer L s os p.
Proof. destruct 1; [apply by_offer|apply by_first|eapply by_receiver|eapply by_invariant]; eassumption. Qed.

End Restricted.

(** * Leads *)

Variable visible : nat -> edge -> Prop.

(** The leads that count, each with its process. *)
Inductive counts : list (nat * edge) -> Prop :=
| internal_lead p e : has_edge p e -> may_do e Internal \/ (exists a, sync e a = None) -> visible p e ->
    counts [(p, e)]
| broadcast_lead p e c : has_edge p e -> broadcast c = true -> may_do e (Send c) ->
    visible p e \/ (exists q e', has_edge q e' /\ may_do e' (Receive c) /\ visible q e') -> counts [(p, e)]
| binary_leads p e q e' c : has_edge p e -> has_edge q e' -> p <> q -> broadcast c = false ->
    may_do e (Send c) -> may_do e' (Receive c) -> visible p e \/ visible q e' -> counts [(p, e); (q, e')].

Definition edges_of os := map (fun o => (owner o, via o)) os.
Definition invisible os := forall o, In o os -> ~ visible (owner o) (via o).

Lemma internal_offer s o : can L s Internal o -> may_do (via o) Internal \/ exists a, sync (via o) a = None.
Proof.
  intros [(_ & (_ & _ & H) & Hl) _]. unfold offer_of in H. destruct (guard _ _) as [[]|]; [|easy].
  destruct (sync _ _) eqn:E; [left|eauto]. injection H as H. rewrite <- H in Hl. exists (var s). now rewrite <- Hl.
Qed.

(** A step has only invisible edges, or leads that count. A selection with those has all its edges. *)
Theorem step_sorted s os : joint closed L s Tau os -> invisible os \/
  exists leads, incl leads os /\ counts (edges_of leads) /\
    forall offering, selection offering -> all_among offering leads -> all_among offering os.
Proof.
  intros Hj. destruct (classic (exists o, In o os /\ visible (owner o) (via o))) as [(x & Hx & Hv)|Hn];
    [right|left; intros o ? ?; eauto].
  inversion Hj as [o Ho|c o o' Hb Ho Ho' Hn|c o rest Hb _ Ho Hl| | | |]; subst.
  - exists [o]. split; [easy|]. split; [|easy]. destruct Hx as [<-|[]].
    apply internal_lead; eauto using can_edge, internal_offer.
  - exists [o; o']. split; [easy|]. split; [|easy].
    apply binary_leads with c; eauto using can_edge; try (eapply can_may_do; now eauto).
    destruct Hx as [<-|[<-|[]]]; auto.
  - assert (Hs : may_do (via o) (Send c)) by (eapply can_may_do; now eauto).
    assert (Hr : forall y, In y rest -> has_edge (owner y) (via y) /\ may_do (via y) (Receive c)).
    { intros y Hy%(listeners_can _ _ _ _ _ Hl). split; [eapply can_edge|eapply can_may_do]; now eauto. }
    exists [o]. split; [intros ? [<-|[]]; apply in_eq|]. split.
    + apply broadcast_lead with c; eauto using can_edge. destruct Hx as [<-|[]%Hr]; eauto 6.
    + intros offering H Hi y [<-|[]%Hr]; [apply Hi, in_eq|].
      apply (with_receivers _ H (owner o) (via o) c); auto using in_eq. apply Ho.
Qed.

End Leads.
