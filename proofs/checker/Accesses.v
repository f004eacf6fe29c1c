(** What expressions may read and write, by their syntax (docs/semantics.md, "What the syntax shows"). *)

From Ttsb Require Import Meaning Induction Outcomes SortedLists.

(** What is read is a leaf, an element or [deadlock]. The place of an assignment is not read, but its indices are. *)
Inductive access := Reads (e : expr) | Assigns (place value : expr).

Definition indices_of e := match e with EElement _ indices => indices | _ => [] end.

Definition own_accesses e :=
  match e with
  | ELeaf _ | EElement _ _ | EDeadlock => [Reads e]
  | EBound l r _ _ => [Reads l; Reads r]
  | EAssign place value => [Assigns place value]
  | _ => []
  end.

Fixpoint accesses e :=
  let of_indices e := match e with EElement _ indices => flat_map accesses indices | _ => [] end in
  own_accesses e ++
  match e with
  | ELeaf _ | EDeadlock | EReturn | EFault _ => []
  | ENot e => accesses e
  | EBinary _ a b | EWhile a b | ECall _ a b => accesses a ++ accesses b
  | EIf condition yes no => accesses condition ++ accesses yes ++ accesses no
  | EElement _ es | EDouble _ _ es | EAnd es | EOr es | ESum es | ESequence es => flat_map accesses es
  | EBound l r _ limit => of_indices l ++ of_indices r ++ accesses limit
  | EAssign place value => of_indices place ++ accesses value
  end.

(** [P] holds of the operands that are evaluated for their values. *)
Definition of_operands (P : expr -> Prop) e :=
  match e with
  | ELeaf _ | EDeadlock | EReturn | EFault _ => True
  | ENot e => P e
  | EBinary _ a b | EWhile a b | ECall _ a b => P a /\ P b
  | EIf condition yes no => P condition /\ P yes /\ P no
  | EElement _ es | EDouble _ _ es | EAnd es | EOr es | ESum es | ESequence es => Forall P es
  | EBound l r _ limit => Forall P (indices_of l) /\ Forall P (indices_of r) /\ P limit
  | EAssign place value => Forall P (indices_of place) /\ P value
  end.

(** Induction on the expressions whose accesses are all [allowed]. *)
Lemma access_induction (allowed : access -> Prop) (P : expr -> Prop) :
  (forall e, Forall allowed (own_accesses e) -> of_operands P e -> P e) ->
  forall e, Forall allowed (accesses e) -> P e.
Proof.
  intros step.
  pose (Q e := (Forall allowed (accesses e) -> P e) /\
    (Forall allowed (match e with EElement _ es => flat_map accesses es | _ => [] end) -> Forall P (indices_of e))).
  assert (each : forall es, Forall Q es -> Forall allowed (flat_map accesses es) -> Forall P es).
  { induction 1 as [|? ? []]; simpl; [easy|]. intros []%Forall_app. auto. }
  intros e. enough (H : Q e) by apply H.
  induction e using expr_induction; (split; [|simpl; auto]); cbn [accesses]; rewrite !Forall_app;
    intros [? ?]; (apply step; [easy|]); cbn [of_operands]; auto; unfold Q in *; tauto.
Qed.

(** * Cells *)

Definition leaf_cells l :=
  match l with LVariable x _ => [Var x] | LClock x => [Clock x] | LAt p _ => [Place p] | _ => [] end.

Definition cells_of e := union_map leaf_cells (leaves e).
Definition channels_of e := union_map (fun l => match l with LChannel c => [c] | _ => [] end) (leaves e).

Definition reads es := union_map (fun a => match a with Reads e => cells_of e | _ => [] end) (flat_map accesses es).

Definition writes es :=
  union_map (fun a => match a with Assigns place _ => cells_of place | _ => [] end) (flat_map accesses es).

Definition uses_deadlock e := existsb (fun a => match a with Reads EDeadlock => true | _ => false end) (accesses e).

Lemma in_cells_of e l c : In l (leaves e) -> In c (leaf_cells l) -> In c (cells_of e).
Proof. intros. apply in_union_map. eauto. Qed.

Lemma in_reads es e named c : In e es -> In (Reads named) (accesses e) -> In c (cells_of named) -> In c (reads es).
Proof. intros. apply in_union_map. exists (Reads named). rewrite in_flat_map. eauto. Qed.

Lemma in_writes es e place value c :
  In e es -> In (Assigns place value) (accesses e) -> In c (cells_of place) -> In c (writes es).
Proof. intros. apply in_union_map. exists (Assigns place value). rewrite in_flat_map. eauto. Qed.

(** All that [e] may read is in [F]. *)
Definition reads_only (F : cells) e := forall named c, In (Reads named) (accesses e) -> In c (cells_of named) -> F c.

Lemma reads_only_intro (F : cells) es e : In e es -> (forall c, In c (reads es) -> F c) -> reads_only F e.
Proof. intros He H named c ? ?. eauto using in_reads. Qed.

Lemma reads_only_elim F e c : reads_only F e -> In c (reads [e]) -> F c.
Proof.
  intros H ([named|] & Ha & Hc)%in_union_map; [|easy]. simpl in Ha. rewrite app_nil_r in Ha. eauto.
Qed.
