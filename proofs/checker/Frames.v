(** An evaluation depends only on what the syntax shows it to read, and changes only what it shows it to write. *)

From Ttsb Require Import Meaning Footprint Outcomes SortedLists Intervals Accesses.

(** Unfolded, a loop has [2 ^ 24] rounds. *)
Local Opaque loop.

(** * Reading *)

Section Operands.
Variables value value' : expr -> computation Z.
Let equal e := value e = value' e.

Lemma values_of_equal es : Forall equal es -> values_of value es = values_of value' es.
Proof. induction 1 as [|e es E _ IH]; simpl; now rewrite ?E, ?IH. Qed.

Lemma junction_equal deciding es : Forall equal es -> junction value deciding es = junction value' deciding es.
Proof. induction 1 as [|e es E _ IH]; simpl; now rewrite ?E, ?IH. Qed.

Lemma element_equal a es : Forall equal es -> element value a es = element value' a es.
Proof.
  intros H. apply bind_equal; [|easy]. generalize (dimensions a), 0%Z.
  induction H as [|e es E _ IH]; intros [|r ranges] so_far; simpl; try easy.
  apply bind_equal; [easy|]. intros z _. now rewrite IH.
Qed.

Lemma leaf_of_equal e : Forall equal (indices_of e) -> leaf_of value e = leaf_of value' e.
Proof. destruct e; simpl; auto using element_equal. Qed.

Lemma constraint_of_equal l r is_strict limit : of_operands equal (EBound l r is_strict limit) ->
  constraint_of value l r is_strict limit = constraint_of value' l r is_strict limit.
Proof. intros (Hl & Hr & E). unfold constraint_of, clock_of. now rewrite (leaf_of_equal l), (leaf_of_equal r), E. Qed.

End Operands.

Lemma connective_equal f f' deciding es :
  Forall (fun e => f e = f' e) es -> connective f deciding es = connective f' deciding es.
Proof. induction 1 as [|e es E _ IH]; simpl; now rewrite ?E, ?IH. Qed.

Lemma of_operands_impl (P Q : expr -> Prop) e : (forall e, P e -> Q e) -> of_operands P e -> of_operands Q e.
Proof. intros H. assert (H' := Forall_impl Q H). destruct e; simpl; intuition. Qed.

Section Reading.
Variables (wrapping : bool) (locations locations' : nat -> nat) (current current' : variables).
Notation value := (evaluate wrapping locations current).
Notation value' := (evaluate wrapping locations' current').

Definition is_unchanged c :=
  match c with Place p => locations p = locations' p | Var x => current x = current' x | Clock _ => True end.

Let allowed a := match a with Reads e => forall c, In c (cells_of e) -> is_unchanged c | _ => True end.

Let all_allowed e : reads_only is_unchanged e -> Forall allowed (accesses e).
Proof. intros H. apply Forall_forall. intros [] ?; simpl; eauto. Qed.

Lemma read_equal e l : allowed (Reads e) -> In l (leaves e) -> read locations current l = read locations' current' l.
Proof.
  intros H Hl. assert (Hc := fun c Hc => H c (in_cells_of e l c Hl Hc)).
  destruct l; try easy; specialize (Hc _ (in_eq _ _)); unfold read; now rewrite Hc.
Qed.

Lemma evaluate_step e :
  Forall allowed (own_accesses e) -> of_operands (fun e => value e = value' e) e -> value e = value' e.
Proof.
  intros Hown H. destruct e; cbn [evaluate]; try (now rewrite (constraint_of_equal _ _ _ _ _ _ H));
    cbn [of_operands] in H; try (now rewrite ?(values_of_equal _ _ _ H), ?(junction_equal _ _ _ _ H), ?H);
    try (now rewrite (proj1 H), (proj2 H)).
  - apply (read_equal _ _ (Forall_inv Hown)), in_eq.
  - apply bind_equal; [now apply element_equal|]. intros l ?%element_in. now apply (read_equal _ _ (Forall_inv Hown)).
  - now destruct H as (-> & -> & ->).
  - now destruct H as [->%leaf_of_equal ->].
Qed.

Theorem evaluate_frame e : reads_only is_unchanged e -> value e = value' e.
Proof. intros H%all_allowed. revert e H. apply access_induction, evaluate_step. Qed.

Theorem leaf_of_frame e : reads_only is_unchanged e -> leaf_of value e = leaf_of value' e.
Proof.
  intros H. apply leaf_of_equal, Forall_forall. intros index Hi. apply evaluate_frame. intros named c Hn.
  apply H. destruct e; try easy. right. apply in_flat_map. eauto.
Qed.

Theorem reduce_frame e :
  reads_only is_unchanged e -> reduce wrapping locations current e = reduce wrapping locations' current' e.
Proof.
  intros H%all_allowed. refine (proj2 (A := value e = value' e) _). revert e H. apply access_induction.
  intros e Hown H. assert (Hv := of_operands_impl _ _ e (fun _ H => proj1 H) H).
  apply (of_operands_impl _ _ e (fun _ H => proj2 H)) in H. assert (E := evaluate_step e Hown Hv). split; [easy|].
  destruct e; cbn [reduce]; unfold truth_of; rewrite ?E; auto using connective_equal.
  - now rewrite H.
  - now destruct Hv as (-> & _), H as (_ & -> & ->).
  - now rewrite (constraint_of_equal _ _ _ _ _ _ Hv).
Qed.

End Reading.

(** * Writing *)

Definition constrains (F : cells) k := forall x, left_clock k = Some x \/ right_clock k = Some x -> F (Clock x).

Lemma clock_of_in value e x : may_yield (clock_of value e) (Some x) -> In (Clock x) (cells_of e).
Proof.
  intros (l & Hl%leaf_of_in & H)%may_yield_bind. apply (in_cells_of _ _ _ Hl).
  destruct l as [| | |[]| |]; yielded; try easy. left; congruence.
Qed.

Lemma constraint_of_in (F : cells) value l r is_strict limit k :
  (forall c, In c (cells_of l) \/ In c (cells_of r) -> F c) ->
  may_yield (constraint_of value l r is_strict limit) k -> constrains F k.
Proof. unfold constraint_of. intros HF H. yielded. intros y; simpl; intros [->| ->]; eauto using clock_of_in. Qed.

Lemma lookup_in {A} x (a : A) table : lookup x table = Some a -> In (x, a) table.
Proof.
  induction table as [|[y b] table IH]; simpl; [easy|]. destruct (Nat.eqb_spec x y); [left; congruence|auto].
Qed.

Lemma in_store {A} x (a : A) table entry : In entry (store x a table) -> (x, a) = entry \/ In entry table.
Proof. intros [|[]%filter_In]; auto. Qed.

Section Writing.
Variables (wrapping : bool) (locations : nat -> nat) (current : variables) (root : expr).
Notation value := (evaluate wrapping locations current).

(** [root] has an assignment that may give the value [z] to the leaf [l]. *)
Definition may_assign l z := exists place source,
  In (Assigns place source) (accesses root) /\ In l (leaves place) /\ Exists (lies_in z) (value_ranges wrapping source).

(** The accesses of [root] account for all that is in the memory. *)
Record accounted m := {
  variables_accounted : forall x z, In (x, z) (new_variables m) ->
    exists r, lies_in z r /\ may_assign (LVariable x r) z;
  clocks_accounted : forall x z, In (x, z) (new_clocks m) -> may_assign (LClock x) z;
  constraints_accounted : Forall (constrains (fun c => In c (reads [root]))) (met_constraints m) }.

Lemma assign_accounted l z : may_assign l z -> preserves accounted (assign l z).
Proof.
  intros H [] Hm. destruct l; simpl; try easy; [destruct (contains _ _) eqn:E..|destruct (Z.leb _ _)]; try easy;
    destruct Hm; split; auto; intros x v [[= <- <-]|]%in_store; eauto.
  apply contains_true in E. eauto.
Qed.

Lemma leaf_of_preserves P e :
  Forall (fun e => preserves P (value e)) (indices_of e) -> preserves P (leaf_of value e).
Proof. destruct e; try easy. apply element_preserves. Qed.

Lemma constraint_of_preserves P l r is_strict limit :
  of_operands (fun e => preserves P (value e)) (EBound l r is_strict limit) ->
  preserves P (constraint_of value l r is_strict limit).
Proof.
  assert (forall e, Forall (fun e => preserves P (value e)) (indices_of e) -> preserves P (clock_of value e)).
  { intros e H. apply bind_preserves; [now apply leaf_of_preserves|]. now intros [| | |[]| |]. }
  intros (? & ? & ?). unfold constraint_of. auto 7 using @bind_preserves, @yield_preserves.
Qed.

Theorem evaluate_accounted : accounted (memory_of (value root blank)).
Proof.
  enough (H : preserves accounted (value root)) by (apply H; split; simpl; easy).
  apply (access_induction (fun a => In a (accesses root)) (fun e => preserves accounted (value e)));
    [|now apply Forall_forall].
  intros e Hown H. destruct e; cbn [evaluate]; try easy; try (cbn [of_operands] in H; decompose [and] H);
    auto 7 using @bind_preserves, @yield_preserves, @or_fault_preserves, read_preserves, call_preserves,
      element_preserves, values_of_preserves, junction_preserves.
  - apply bind_preserves; [easy|]. intros z _. now destruct (Z.eqb z 0).
  - apply bind_preserves; [now apply constraint_of_preserves|]. intros k Hk [] []. split; auto.
    constructor; [|easy]. revert Hk. apply constraint_of_in. rewrite Forall_forall in Hown.
    intros c [Hc|Hc]; revert Hc; apply (in_reads _ root), Hown; simpl; auto.
  - apply bind_preserves; [now apply leaf_of_preserves|]. intros l ?%leaf_of_in.
    apply bind_preserves; [easy|]. intros z ?%value_ranges_sound. apply assign_accounted.
    apply Forall_inv in Hown. red; eauto.
  - apply bind_preserves; [|easy]. apply loop_preserves, bind_preserves; [easy|]. intros z _.
    destruct (Z.eqb z 0); auto using @bind_preserves, @yield_preserves.
Qed.

End Writing.

(** * Properties *)

(** The condition is about the clocks of [F], and not about deadlock. *)
Fixpoint is_about F c :=
  match c with
  | CTruth _ => True
  | CBound k => constrains F k
  | CDeadlock => False
  | CNot c => is_about F c
  | CAnd c d | COr c d => is_about F c /\ is_about F d
  end.

Lemma connective_is_about F f deciding es c : Forall (fun e => forall c, may_yield (f e) c -> is_about F c) es ->
  may_yield (connective f deciding es) c -> is_about F c.
Proof.
  intros H. revert c. induction H as [|e es He _ IH]; simpl; intros c Hc; [now yielded|].
  apply may_yield_bind in Hc as (d & (_ & m & Hd) & Hc). assert (is_about F d) by (apply He; now exists blank, m).
  destruct d; [destruct (xorb _ _); [auto|destruct (is_data e); now yielded]|..];
    yielded; destruct deciding; split; auto.
Qed.

Lemma reduce_is_about F wrapping locations current e : reads_only F e -> uses_deadlock e = false ->
  forall c, may_yield (reduce wrapping locations current e) c -> is_about F c.
Proof.
  intros HF Hd.
  assert (H : Forall (fun a => forall named, a = Reads named ->
    named <> EDeadlock /\ forall c, In c (cells_of named) -> F c) (accesses e)).
  { apply Forall_forall. intros a Ha named ->. split; [intros ->|eauto].
    apply not_true_iff_false in Hd. apply Hd, existsb_exists. eauto. }
  clear HF Hd. revert e H. refine (access_induction _ _ _). intros e Hown H c Hc. rewrite Forall_forall in Hown.
  destruct e; cbn [reduce of_operands] in *; unfold truth_of in Hc; eauto using connective_is_about;
    try (now yielded).
  - apply may_yield_bind in Hc as (d & ?%H & ?). yielded. now destruct d.
  - destruct H as (_ & ? & ?), (is_data _); yielded; [easy|]. destruct (Z.eqb _ 0); auto.
  - apply may_yield_bind in Hc as (k & Hk & ?). yielded. revert Hk. apply constraint_of_in.
    intros c [Hc|Hc]; revert c Hc; eapply Hown; try reflexivity; simpl; auto.
  - now destruct (Hown _ (in_eq _ _) _ eq_refl).
Qed.

Lemma is_met_frame n F L L' s t c : agree F s t -> is_about F c -> is_met n L s c <-> is_met n L' t c.
Proof.
  intros Ha. induction c as [|k| | | |]; simpl; try tauto. intros Hk. unfold holds.
  assert (E : forall x, left_clock k = x \/ right_clock k = x -> reading (clk s) x = reading (clk t) x).
  { intros [x|] Hx; [|easy]. now injection (Ha _ (Hk _ Hx)). }
  rewrite !E by auto. easy.
Qed.

Theorem has_truth_frame n F L L' e truth s t : reads_only F e -> uses_deadlock e = false -> agree F s t ->
  has_truth n L e truth s -> has_truth n L' e truth t.
Proof.
  intros HF Hd Ha. unfold has_truth. rewrite (reduce_frame _ _ (loc t) _ (var t)).
  - destruct (reduce _ _ _ _ _) as [c m| |] eqn:E; [|easy..].
    assert (Hc : is_about F c) by (eapply reduce_is_about; [eauto..|now exists blank, m; eauto]).
    apply (is_met_frame n F L L' s t c Ha) in Hc. destruct truth; tauto.
  - intros named [p|x|x] ? ?; simpl; eauto using agree_loc, agree_var.
Qed.
